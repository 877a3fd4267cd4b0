#include "base/sort.h"

#include <string.h>

enum { DIGITS = 256, FEW = 40, SLICE = 1 << 16 };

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
    bool falls = false;
    for (size_t i = 1; i < count; i++) {
        bits |= pairs[i].key ^ pairs[0].key;
        falls |= pairs[i].key < pairs[i - 1].key;
    }
    return falls ? bits : 0;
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

bool st_sort(st_pairs *pairs, st_pairs *spare) {
    ST_TRY(pairs->count <= FEW || st_vec_reserve(spare, pairs->count));
    sort_range(pairs->at, spare->at, pairs->count);
    return true;
}

typedef struct {
    st_pair *from, *to;
    int shift;
    size_t (*next)[DIGITS]; /* for each slice */
    size_t starts[DIGITS + 1];
} split;

static bool count_slice(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    split *s = context;
    count_digits(s->from + first, end - first, s->shift, s->next[first / SLICE]);
    return true;
}

static bool scatter_slice(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    split *s = context;
    scatter(s->from + first, end - first, s->shift, s->next[first / SLICE], s->to);
    return true;
}

static bool sort_digit(void *context, size_t digit, size_t end, unsigned worker) {
    (void)worker;
    split *s = context;
    size_t first = s->starts[digit];
    sort_range(s->to + first, s->from + first, s->starts[end] - first);
    return true;
}

static void place_slices(split *s, size_t slices) {
    size_t total = 0;
    for (size_t digit = 0; digit < DIGITS; digit++) {
        for (size_t slice = 0; slice < slices; slice++) {
            size_t count = s->next[slice][digit];
            s->next[slice][digit] = total;
            total += count;
        }
        s->starts[digit + 1] = total;
    }
}

bool st_sort_parallel(st_pairs *pairs, const st_job *job, st_error *error) {
    uint64_t bits = unsorted_bits(pairs->at, pairs->count);
    if (!bits)
        return true;
    size_t count = pairs->count, slices = (count + SLICE - 1) / SLICE;
    st_job crew = *job;
    crew.threads = count < SLICE / 8 ? 1 : job->threads;
    split s = {
        pairs->at, st_array_new(count, sizeof *s.to), top_shift(bits), calloc(slices, sizeof *s.next), {0}};
    bool ok = s.to && s.next && st_job_ranges(&crew, count, SLICE, count_slice, &s, error);
    if (ok)
        place_slices(&s, slices);
    ok = ok && st_job_ranges(&crew, count, SLICE, scatter_slice, &s, error) &&
         st_job_ranges(&crew, DIGITS, 1, sort_digit, &s, error);
    if (ok)
        *pairs = (st_pairs){s.to, count, count};
    free(ok ? s.from : s.to);
    free(s.next);
    return ok;
}
