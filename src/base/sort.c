#include "base/sort.h"

#include "base/parallel.h"

#include <string.h>

enum { DIGITS = 256, FEW = 40, SLICE = 1 << 13 };

static void sort_few(st_pair *pairs, size_t count) {
    for (size_t i = 1; i < count; i++) {
        st_pair pair = pairs[i];
        size_t j = i;
        for (; j && pairs[j - 1].key > pair.key; j--)
            pairs[j] = pairs[j - 1];
        pairs[j] = pair;
    }
}

/* The bits in which the keys differ, or 0 if they are in order already. */
static uint64_t unsorted_bits(const st_pair *pairs, size_t count) {
    uint64_t bits = 0;
    bool unsorted = false;
    for (size_t i = 1; i < count; i++) {
        bits |= pairs[i].key ^ pairs[0].key;
        unsorted |= pairs[i].key < pairs[i - 1].key;
    }
    return unsorted ? bits : 0;
}

/* The shift that brings the highest eight of `bits` to the bottom. */
static int top_shift(uint64_t bits) {
    return ST_MAX(56 - __builtin_clzll(bits), 0);
}

static void count_digits(const st_pair *pairs, size_t count, int shift, size_t *counts) {
    for (size_t i = 0; i < count; i++)
        counts[pairs[i].key >> shift & (DIGITS - 1)]++;
}

static void scatter(const st_pair *pairs, size_t count, int shift, size_t *next, st_pair *out) {
    for (size_t i = 0; i < count; i++)
        out[next[pairs[i].key >> shift & (DIGITS - 1)]++] = pairs[i];
}

/* Sorts `pairs` where they are, by the highest digit first. Recurses at most eight deep. */
static void sort_range(st_pair *pairs, st_pair *spare, size_t count) {
    if (count <= FEW) {
        sort_few(pairs, count);
        return;
    }
    uint64_t bits = unsorted_bits(pairs, count);
    if (!bits)
        return;
    int shift = top_shift(bits);
    size_t next[DIGITS + 1] = {0};
    count_digits(pairs, count, shift, next + 1);
    for (size_t digit = 1; digit < DIGITS; digit++)
        next[digit] += next[digit - 1];
    scatter(pairs, count, shift, next, spare);
    memcpy(pairs, spare, count * sizeof *pairs);
    for (size_t digit = 0, first = 0; shift && digit < DIGITS; first = next[digit++])
        if (next[digit] - first > 1)
            sort_range(pairs + first, spare + first, next[digit] - first);
}

typedef struct {
    uint64_t bits; /* in which its keys differ from the very first */
    bool unsorted;
    size_t next[DIGITS];
} slice;

/* One digit's pass over a long range at `from`. The result is wanted there if `in_place`, and else at `to`.
 */
typedef struct {
    st_pair *from, *to;
    bool in_place;
    int shift;
    size_t step;
    slice *slices;
    size_t starts[DIGITS + 1];
} split;

static bool sort_parallel(st_pair *from, st_pair *to, size_t count, bool in_place);

static bool scan_slice(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const split *s = context;
    uint64_t bits = 0;
    bool unsorted = false;
    for (size_t i = ST_MAX(first, 1); i < end; i++) {
        bits |= s->from[i].key ^ s->from[0].key;
        unsorted |= s->from[i].key < s->from[i - 1].key;
    }
    s->slices[first / s->step] = (slice){.bits = bits, .unsorted = unsorted};
    return true;
}

static bool count_slice(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const split *s = context;
    count_digits(s->from + first, end - first, s->shift, s->slices[first / s->step].next);
    return true;
}

static bool scatter_slice(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const split *s = context;
    scatter(s->from + first, end - first, s->shift, s->slices[first / s->step].next, s->to);
    return true;
}

/* Sorts the digits that start within a range of the pairs. */
static bool sort_digits(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const split *s = context;
    for (size_t digit = 0; digit < DIGITS && s->starts[digit] < end; digit++) {
        size_t start = s->starts[digit];
        ST_TRY(start < first ||
               sort_parallel(s->to + start, s->from + start, s->starts[digit + 1] - start, !s->in_place));
    }
    return true;
}

static void place_slices(split *s, size_t slices) {
    size_t total = 0;
    for (size_t digit = 0; digit < DIGITS; digit++) {
        for (slice *part = s->slices; part < s->slices + slices; part++) {
            size_t count = part->next[digit];
            part->next[digit] = total;
            total += count;
        }
        s->starts[digit + 1] = total;
    }
}

/* False if the pairs are in order as they are. */
static bool split_by_digit(split *s, size_t count) {
    size_t slices = (count + s->step - 1) / s->step;
    uint64_t bits = 0;
    bool unsorted = false;
    st_parallel_for(count, s->step, scan_slice, s);
    for (size_t i = 0; i < slices; i++) {
        bits |= s->slices[i].bits;
        unsorted |= s->slices[i].unsorted;
    }
    if (!unsorted)
        return false;
    s->shift = top_shift(bits);
    st_parallel_for(count, s->step, count_slice, s);
    place_slices(s, slices);
    return st_parallel_for(count, s->step, scatter_slice, s);
}

/* Recurses at most eight deep. */
static bool sort_parallel(st_pair *from, st_pair *to, size_t count, bool in_place) {
    if (count < 2 * (size_t)SLICE) {
        sort_range(from, to, count);
    } else {
        split s = {from, to, in_place, .step = ST_MAX(count / (2 * (size_t)st_pool_size()), SLICE)};
        s.slices = malloc((count / s.step + 1) * sizeof *s.slices);
        ST_TRY(s.slices);
        bool moved = split_by_digit(&s, count);
        free(s.slices);
        if (moved)
            return st_parallel_for(count, ST_MAX(count / DIGITS, SLICE / 2), sort_digits, &s);
    }
    if (!in_place)
        st_parallel_copy(to, from, count * sizeof *to);
    return true;
}

bool st_sort(st_pairs *pairs, st_pairs *spare) {
    if (pairs->count <= FEW) {
        sort_few(pairs->at, pairs->count);
        return true;
    }
    st_pairs own = {0};
    spare = spare ? spare : &own;
    bool ok = st_vec_reserve(spare, pairs->count) && sort_parallel(pairs->at, spare->at, pairs->count, true);
    st_vec_free(&own);
    return ok;
}
