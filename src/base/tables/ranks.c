#include "base/ranks.h"

typedef struct {
    st_compare_fn *compare;
    const void *context;
} comparer;

static int compare_pairs(const void *one, const void *other, void *context) {
    const comparer *c = context;
    return c->compare(c->context, ((const st_pair *)one)->value, ((const st_pair *)other)->value);
}

static bool all_equal(comparer *c, const st_pair *run, size_t count) {
    for (size_t i = 1; c->compare && i < count; i++)
        if (compare_pairs(run + i - 1, run + i, c))
            return false;
    return true;
}

bool st_rank_pairs(st_pairs *pairs, st_compare_fn *compare, const void *context) {
    comparer c = {compare, context};
    ST_TRY(st_sort(pairs, NULL));
    for (size_t first = 0, end, rank = 0; first < pairs->count; first = end) {
        end = st_pairs_run_end(pairs, first);
        bool differ = !all_equal(&c, pairs->at + first, end - first);
        if (differ)
            qsort_r(pairs->at + first, end - first, sizeof *pairs->at, compare_pairs, &c);
        for (st_pair *pair = pairs->at + first; pair < pairs->at + end; pair++) {
            rank += pair == pairs->at + first || (differ && compare_pairs(pair - 1, pair, &c));
            pair->key = rank;
        }
    }
    return true;
}
