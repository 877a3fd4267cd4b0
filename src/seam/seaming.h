/* What the steps of st_seam share.
 *
 * Features and paths keep their numbers through all steps. A step may move points, add them, or shorten a
 * path, even to nothing. What is to be joined goes into a plan, which st_seam_assemble carries out at the end
 * in one copy:
 *
 *   classes    feature -> a number that features share if they agree; ST_NONE if it is to be left out
 *   leaders    feature -> an earlier feature that it becomes part of, or itself
 *   partners   line end -> the end that it is joined to; path p has the ends 2p (its first point) and 2p + 1
 */
#ifndef ST_SEAM_SEAMING_H
#define ST_SEAM_SEAMING_H

#include "base/parallel.h"
#include "base/sort.h"
#include "seam/seam.h"

#include <string.h>

/* How many features or ends a thread takes at once, where each is little work. */
enum { ST_SEAM_STEP = 1 << 12 };

/* How sure it is that two pieces which meet were cut from one feature, going by their shapes alone. */
typedef enum { ST_MEETING_CERTAIN, ST_MEETING_LIKELY, ST_MEETING_UNLIKELY } st_evidence;

/* Two pieces that meet across a sheet edge, whether or not they agree. */
typedef struct {
    uint32_t features[2];
    uint32_t ends[2]; /* ST_NONE for polygons; both of one path if the other feature covers that path */
    float metres;     /* the gap, or 0 if it is within the tolerance */
    st_evidence evidence;
    st_point edge[2]; /* where polygons meet along one straight line, an edge of it; else two equal points */
} st_meeting;

enum { ST_KEY_CHOSEN = 1, ST_KEY_IGNORED = 2 };

/* Stands for the id in a list of keys. */
#define ST_SEAM_ID_KEY ST_NONE

typedef struct {
    st_features *layer;
    const st_seam_options *options;
    const st_job *job;
    st_seam_report *report;
    st_error *error;

    bool many_files, has_lines, has_polygons;
    double source_metres; /* the length of a unit of `source`; 0 for degrees */

    st_bytes key_roles; /* for each key, ST_KEY_CHOSEN and ST_KEY_IGNORED */
    bool ignores_id;
    st_bytes direction_keys; /* for each key, how its values can mark a line as one-way */

    ST_VEC(st_box) boxes; /* for each feature, as it was read and with the tolerance round it; needs sheets */

    st_u32s classes, leaders;
    st_u32s partners; /* empty if nothing is joined */

    bool changed; /* the plan is not empty */

    ST_VEC(st_meeting) meetings;
    st_dictionary overlapping;   /* the pairs of features whose overlap has been reported */
    st_dictionary trimmed_files; /* the pairs of files, from st_seam_files_of, whose lines overlapped */
    st_dictionary trimmed_ends; /* st_pack(line end, file) for each end that overlapped a line of that file */
    st_dictionary repeated;     /* the lines and polygons that another sheet holds too */
    st_dictionary sharing_files; /* the files that hold those, or their copies */
    st_dictionary repeated_ends; /* see st_seam_note_repeated_ends */
    st_bytes shifted_ends; /* for each line end, 1 if it lies beside a shifted copy; empty if none does */
} st_seaming;

/* Runs all steps but the last on a layer that has been measured, and frees all but the plan. */
bool st_seam_plan(st_seaming *s);
void st_seam_free_plan(st_seaming *s);

/* The steps, in order. */
bool st_seam_find_direction_keys(st_seaming *s);
bool st_seam_classify(st_seaming *s);
bool st_seam_drop_duplicates(st_seaming *s);
bool st_seam_node_polygons(st_seaming *s);
bool st_seam_join_polygons(st_seaming *s);
bool st_seam_join_lines(st_seaming *s);
bool st_seam_find_blockers(st_seaming *s);
bool st_seam_order_report(st_seaming *s);
bool st_seam_assemble(st_seaming *s);

bool st_seam_report_miss(st_seaming *s, uint32_t feature_a, st_point a, uint32_t feature_b, st_point b,
                         double units);

/* Sets `first` unless an overlap of the two features has been reported before. */
bool st_seam_note_overlap(st_seaming *s, uint32_t feature_a, uint32_t feature_b, bool *first);

bool st_seam_report_overlap(st_seaming *s, uint32_t feature_a, st_point from, uint32_t feature_b, st_point to,
                            double units);

/* Counts the compared attributes, and the id, in which two features differ, and lists them in `keys` unless
 * that is NULL. Returns ST_NONE if no option could make them agree. */
uint32_t st_seam_differences(const st_seaming *s, uint32_t feature_a, uint32_t feature_b, uint32_t *keys);

/* Puts a copy of point `value` after point `key`, for each of `inserts`, and adds their number to `added`.
 * This renumbers the points. */
bool st_seam_add_vertices(st_seaming *s, st_pairs *inserts, uint64_t *added);

/* Whether one point came before another in the input. A large layer may have been put in another order since.
 */
bool st_seam_precedes(const st_seaming *s, size_t one, size_t other);

/* Whether an attribute such as oneway=yes says that a line's direction has a meaning. */
bool st_seam_marks_one_way(const st_seaming *s, st_attribute pair);
bool st_seam_may_reverse(const st_seaming *s, uint32_t feature, bool on_sheet_edge);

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

static inline unsigned st_seam_rank_of(uint64_t key) {
    return (unsigned)(key >> 62);
}

/* Sorts links for a greedy choice. A key is from st_seam_sort_key, and a value is st_pack of two numbers
 * below `items`. Links compete only if a chain of them joins their items. So within a rank each such group
 * comes together, in the order of its keys, and the choice does not jump about the map. `fellows` may be
 * NULL, or gives for each item another of its group. Only the ranks are left of the keys. */
bool st_seam_sort_links(st_pairs *links, size_t items, const uint32_t *fellows);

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

/* A key for the files of two features, the same in either order. */
static inline uint64_t st_seam_files_of(const st_seaming *s, uint32_t feature_a, uint32_t feature_b) {
    uint32_t a = s->layer->features.at[feature_a].sheet, b = s->layer->features.at[feature_b].sheet;
    return st_pack(ST_MIN(a, b), ST_MAX(a, b));
}

static inline bool st_seam_is_kept(const st_seaming *s, size_t feature, st_kind kind) {
    return s->layer->features.at[feature].kind == kind && s->classes.at[feature] != ST_NONE;
}

#endif
