#include "select/trials.h"

/* So many of the heaviest tiles are tried together first, since the rest need no trial if one of these fails.
 */
enum { FIRST_TRIALS = 4 };

typedef struct {
    const st_select_options *options;
    unsigned z;
    bool changed; /* no tile has been tried since the selection did */
    st_tile_size worst;
    ST_VEC(st_tile_size) sizes;
} trial;

static int compare_keys(const void *first, const void *second) {
    const st_tile_size *a = first, *b = second;
    return (a->key > b->key) - (a->key < b->key);
}

static bool all_fit(const trial *t) {
    return st_size_excess(&t->options->tiling, t->worst) <= 1;
}

/* Fills in `sizes`. Which is the worst does not depend on the order in which they are tried. */
static bool try_listed(trial *t, st_error *error) {
    const st_select_options *options = t->options;
    if (!t->sizes.count)
        return true;
    qsort(t->sizes.at, t->sizes.count, sizeof *t->sizes.at, compare_keys);
    ST_TRY(options->trial(options->context, t->z, t->changed, t->sizes.at, t->sizes.count, error));
    t->changed = false;
    for (const st_tile_size *size = t->sizes.at; size < t->sizes.at + t->sizes.count; size++) {
        double excess = st_size_excess(&options->tiling, *size),
               worst = st_size_excess(&options->tiling, t->worst);
        if (excess > worst || (excess == worst && size->key < t->worst.key))
            t->worst = *size;
    }
    return true;
}

/* Tries the suspects `first` to `end` - 1. */
static bool try_some(trial *t, const st_pairs *suspects, size_t first, size_t end, st_error *error) {
    t->sizes.count = 0;
    for (size_t i = first; i < end; i++)
        ST_TRY(st_vec_push(&t->sizes, (st_tile_size){.key = suspects->at[i].value}));
    return try_listed(t, error);
}

/* Those from `first` on. */
static bool defer(const st_pairs *suspects, size_t first, st_u64s *untried) {
    st_pairs keys = {0};
    bool ok = true;
    for (size_t i = first; ok && i < suspects->count; i++)
        ok = st_vec_push(&keys, (st_pair){suspects->at[i].value, 0});
    ok = ok && st_sort(&keys, NULL);
    for (size_t i = 0; ok && i < keys.count; i++)
        ok = st_vec_push(untried, keys.at[i].key);
    st_vec_free(&keys);
    return ok;
}

/* If the heaviest fails it counts as the worst, so it makes no difference whether others were tried with it.
 */
static bool run_round(trial *t, const st_pairs *suspects, bool expects_failure, st_tile_size *heaviest,
                      st_error *error) {
    st_deferral *d = t->options->deferral;
    bool defers = d && d->before && d->now.failures[t->z] >= d->before->failures[t->z];
    if (defers && !d->before->needs_size[t->z]) /* a trial of nothing tells that earlier ones are void */
        return defer(suspects, 0, &d->untried[t->z]) &&
               t->options->trial(t->options->context, t->z, true, NULL, 0, error);
    size_t first = ST_MIN(suspects->count, FIRST_TRIALS),
           tried = (d && d->before) || expects_failure ? 1 : first;
    ST_TRY(try_some(t, suspects, 0, tried, error));
    for (size_t i = 0; i < tried; i++)
        *heaviest = t->sizes.at[i].key == suspects->at->value ? t->sizes.at[i] : *heaviest;
    if (st_size_excess(&t->options->tiling, *heaviest) > 1) {
        t->worst = *heaviest;
    } else if (defers) {
        ST_TRY(defer(suspects, 1, &d->untried[t->z]));
    } else {
        ST_TRY(try_some(t, suspects, tried, first, error) &&
               (!all_fit(t) || try_some(t, suspects, first, suspects->count, error)));
    }
    if (d && !all_fit(t) && d->now.failures[t->z] < UINT8_MAX)
        d->now.failures[t->z]++;
    return true;
}

bool st_try_suspects(const st_select_options *options, unsigned z, const st_pairs *suspects,
                     bool expects_failure, st_trial_round *round, st_error *error) {
    trial t = {options, z, .changed = true};
    bool ok = run_round(&t, suspects, expects_failure, &round->heaviest, error);
    round->worst = t.worst;
    st_vec_free(&t.sizes);
    return ok;
}

static bool is_listed(const st_tile_ranges *ranges, unsigned z, uint64_t key) {
    size_t low = 0, high = ranges->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        st_tile_range range = ranges->at[middle];
        if (range.z < z || (range.z == z && st_tile_key(range.x, range.north) < key))
            low = middle + 1;
        else
            high = middle;
    }
    return low < ranges->count && ranges->at[low].z == z &&
           st_tile_key(ranges->at[low].x, ranges->at[low].south) <= key;
}

bool st_select_confirm(const st_select_options *options, const st_tile_ranges *ranges, bool *fit,
                       st_error *error) {
    trial t = {.options = options};
    bool ok = true, is_sound = !options->deferral->lacked_size;
    for (t.z = ST_MAX_ZOOM + 1; ok && is_sound && all_fit(&t) && t.z--;) {
        const st_u64s *untried = &options->deferral->untried[t.z];
        t.sizes.count = 0;
        for (size_t i = 0; ok && i < untried->count; i++)
            ok = (ranges && !is_listed(ranges, t.z, untried->at[i])) ||
                 st_vec_push(&t.sizes, (st_tile_size){.key = untried->at[i]});
        ok = ok && try_listed(&t, error);
    }
    *fit = is_sound && all_fit(&t);
    st_vec_free(&t.sizes);
    return ok;
}

void st_deferral_free(st_deferral *deferral) {
    for (size_t z = 0; z <= ST_MAX_ZOOM; z++)
        st_vec_free(&deferral->untried[z]);
    *deferral = (st_deferral){0};
}
