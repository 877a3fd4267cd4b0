/* What the steps of st_seam share.
 *
 * No step changes the size of the layer's arrays. Each only moves points where they are, or adds to a plan,
 * which st_seam_assemble carries out at the end in one copy:
 *
 *   classes    feature -> a number that features share if they agree; ST_NONE if it is to be left out
 *   leaders    feature -> an earlier feature that it becomes part of, or itself
 *   partners   line end -> the end that it is joined to; path p has the ends 2p (its first point) and 2p + 1
 *   inserts    point -> the points whose copies are to follow it */
#ifndef ST_SEAM_SEAMING_H
#define ST_SEAM_SEAMING_H

#include "base/parallel.h"
#include "base/sort.h"
#include "seam/seam.h"

#include <string.h>

/* How many features or ends a thread takes at once, where each is little work. */
enum { ST_SEAM_STEP = 1 << 12 };

typedef struct {
    st_features *layer;
    const st_seam_options *options;
    const st_job *job;
    st_seam_report *report;
    st_error *error;

    bool many_files;
    double source_metres; /* the length of a unit of `source`; 0 for degrees */

    st_u32s classes, leaders;
    st_u32s partners; /* empty if nothing is joined */
    st_pairs inserts; /* in order */
    bool changed;     /* the plan is not empty */
} st_seaming;

/* The steps, in order. */
bool st_seam_classify(st_seaming *s);
bool st_seam_drop_duplicates(st_seaming *s);
bool st_seam_join_polygons(st_seaming *s);
bool st_seam_join_lines(st_seaming *s);
bool st_seam_order_report(st_seaming *s);
bool st_seam_assemble(st_seaming *s);

bool st_seam_report_miss(st_seaming *s, uint32_t feature_a, st_point a, uint32_t feature_b, st_point b,
                         double units);

/* Whether anything tells one sheet from another. */
static inline bool st_seam_has_sheets(const st_seaming *s) {
    return s->many_files || s->options->sheet_grid > 0;
}

/* A key that sorts by a rank from 0 to 3, and then by a number that is not negative. */
static inline uint64_t st_seam_sort_key(unsigned rank, double number) {
    uint64_t bits;
    assert(rank < 4 && !(number < 0));
    memcpy(&bits, &number, sizeof bits);
    return (uint64_t)rank << 62 | bits >> 1;
}

/* Union-find: the lowest member of the set that holds `member`. Each entry names a lower one, or itself. */
static inline uint32_t st_seam_root(uint32_t *forest, uint32_t member) {
    while (forest[member] != member)
        member = forest[member] = forest[forest[member]];
    return member;
}

/* Makes two sets one. Returns false if they were one already. */
static inline bool st_seam_unite(uint32_t *forest, uint32_t a, uint32_t b) {
    a = st_seam_root(forest, a);
    b = st_seam_root(forest, b);
    forest[ST_MAX(a, b)] = ST_MIN(a, b);
    return a != b;
}

static inline bool st_seam_is_kept(const st_seaming *s, size_t feature, st_kind kind) {
    return s->layer->features.at[feature].kind == kind && s->classes.at[feature] != ST_NONE;
}

#endif
