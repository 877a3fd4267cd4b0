#include "mvt/values.h"

#include "base/parallel.h"
#include "base/ranks.h"
#include "mvt/wire.h"

#include <string.h>

enum { VALUES_FIELD = 4, WORTH_SORTING = 32, KEY_BYTES = 7, SORTED_BYTES = 5 * KEY_BYTES, STEP = 1 << 12 };

/* The first KEY_BYTES of the text. The top byte, which holds the type of other values, stays 0. */
static uint64_t key_of_text(const uint8_t *text, size_t size) {
    return st_key_of_text((st_slice){text, size}) >> (64 - 8 * KEY_BYTES);
}

static uint64_t key_of(const Mvt__Value *value) {
    const uint64_t type = 1ULL << 8 * KEY_BYTES;
    if (value->has_text)
        return key_of_text(value->text.data, value->text.len);
    if (value->has_uint64)
        return type + ST_MIN(value->uint64, type - 1);
    if (value->has_sint64)
        return 2 * type + ST_MIN(-(uint64_t)value->sint64, type - 1);
    double real = value->has_float32 ? value->float32 : value->float64;
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return (value->has_float32 ? 3 : 4) * type + (bits >> 8);
}

bool st_mvt_values_add(st_mvt_values *v, const Mvt__Value *value) {
    size_t size = mvt__value__get_packed_size(value);
    ST_TRY(st_vec_room(&v->fields, size + ST_WIRE_LONGEST_HEADER));
    uint8_t *at = st_wire_header(v->fields.at + v->fields.count, VALUES_FIELD, size);
    v->fields.count = (size_t)(at - v->fields.at) + mvt__value__pack(value, at);
    return st_vec_push(&v->entries,
                       (st_mvt_entry){key_of(value), v->fields.count, value->has_text ? value->text.len : 0});
}

/* Texts that tie, and the number of their bytes that have been compared. */
typedef struct {
    const st_mvt_values *values;
    st_pairs pairs;
    size_t depth;
} ties;

static bool break_ties(void *context, size_t first, size_t end, unsigned worker);

static bool sort_deeper(ties t, st_pairs *spare) {
    for (st_pair *pair = t.pairs.at; pair < t.pairs.at + t.pairs.count; pair++) {
        const st_mvt_entry *entry = &t.values->entries.at[pair->value];
        size_t rest = entry->text_size - ST_MIN(entry->text_size, t.depth);
        pair->key = key_of_text(t.values->fields.at + entry->end - rest, rest);
    }
    t.depth += KEY_BYTES;
    return st_sort(&t.pairs, spare) && break_ties(&t, 0, t.pairs.count, 0);
}

/* Sorts each run of equal keys by the next bytes of its texts. It sorts a copy, because other threads read
 * the keys to find where their runs start. */
static bool break_ties(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const ties *t = context;
    st_pairs copy = {0}, spare = {0};
    bool ok = true;
    first = st_pairs_run_start(&t->pairs, first, end);
    for (size_t count; ok && first < end && t->depth < SORTED_BYTES; first += count) {
        st_pair *run = t->pairs.at + first;
        count = st_pairs_run_end(&t->pairs, first) - first;
        if (count == 1 || run->key >> 8 * KEY_BYTES)
            continue;
        copy.count = 0;
        ok = st_vec_append(&copy, run, count) && sort_deeper((ties){t->values, copy, t->depth}, &spare);
        for (size_t i = 0; ok && i < count; i++)
            run[i].value = copy.at[i].value;
    }
    st_vec_free(&copy);
    st_vec_free(&spare);
    return ok;
}

bool st_mvt_values_begin(st_mvt_values *v, size_t first, size_t end) {
    ST_TRY(st_vec_reserve(&v->order, end - first) && st_vec_resize(&v->numbers, end - first));
    v->first = first;
    v->order.count = 0;
    for (size_t i = 0; i < v->numbers.count; i++)
        v->numbers.at[i] = ST_NONE;
    return true;
}

bool st_mvt_values_sort(st_mvt_values *v) {
    size_t count = v->order.count;
    if (count >= WORTH_SORTING)
        ST_TRY(st_sort(&v->order, &v->spare) &&
               st_parallel_for(count, STEP, break_ties, &(ties){v, v->order, KEY_BYTES}));
    for (size_t i = 0; i < count; i++)
        v->numbers.at[v->order.at[i].value - v->first] = (uint32_t)i;
    return true;
}

bool st_mvt_values_write(const st_mvt_values *v, st_bytes *out) {
    for (size_t i = 0; i < v->order.count; i++) {
        const st_mvt_entry *entry = &v->entries.at[v->order.at[i].value];
        size_t start = entry == v->entries.at ? 0 : entry[-1].end;
        ST_TRY(st_vec_append(out, v->fields.at + start, entry->end - start));
    }
    return true;
}

void st_mvt_values_free(st_mvt_values *v) {
    st_vec_free(&v->fields);
    st_vec_free(&v->entries);
    st_vec_free(&v->order);
    st_vec_free(&v->spare);
    st_vec_free(&v->numbers);
}
