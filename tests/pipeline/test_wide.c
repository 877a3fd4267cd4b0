/* Points whose indices pass 32 bits give the same tiles.
 *
 * So many real points would take 140 GB. Instead the linker sends each stage through a wrapper, which moves
 * the layer's points to just below 2^32, so that they lie on both sides of it. The arrays are mapped without
 * a reserve, and the pages before those points are never written. */
#include "tileset.h"

#include "base/spill/pager.h"
#include "pipeline/build.h"
#include "seam/seam.h"
#include "tag/tag.h"
#include "topology/groups.h"
#include "topology/repair.h"

#include <pthread.h>
#include <string.h>
#include <sys/mman.h>

enum { HUGE_BYTES = 1 << 28, MOST_HUGE = 64 };

static bool widens;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static st_slice huge[MOST_HUGE];

/* The linker gives these names. NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*) */
#define WRAPS(name) __typeof__(name) __real_##name, __wrap_##name
WRAPS(st_pager_allocate);
WRAPS(st_pager_release);
WRAPS(st_pager_expect_sparse);
WRAPS(st_seam);
WRAPS(st_repair);
WRAPS(st_find_groups);
WRAPS(st_topology);
WRAPS(st_tag);

/* Replaces the entry for `array` by `with`, and gives the old one; an empty one if there is none. */
static st_slice swap_huge(const void *array, st_slice with) {
    st_slice found = {0};
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < MOST_HUGE; i++) {
        if (huge[i].at == array) {
            found = huge[i];
            huge[i] = with;
            break;
        }
    }
    pthread_mutex_unlock(&lock);
    return found;
}

void *__wrap_st_pager_allocate(size_t size, bool zeroed) {
    if (size < HUGE_BYTES)
        return __real_st_pager_allocate(size, zeroed);
    void *array =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (array == MAP_FAILED)
        return NULL;
    madvise(array, size, MADV_HUGEPAGE);
    swap_huge(NULL, (st_slice){array, size});
    return array;
}

void __wrap_st_pager_release(void *array) {
    st_slice mapping = array ? swap_huge(array, (st_slice){0}) : (st_slice){0};
    if (mapping.at)
        munmap(array, mapping.size);
    else
        __real_st_pager_release(array);
}

void __wrap_st_pager_expect_sparse(void *array) {
    (void)array;
}

/* Moves the points from `from` on to `to`, with room for those that seaming adds. */
static void move_points(st_points *points, size_t from, size_t to) {
    size_t count = points->count - from, capacity = to + 2 * count;
    st_points moved = {st_array_new(capacity, sizeof(st_point)), to + count, capacity};
    assert_non_null(moved.at);
    st_vec_copy(moved.at, to, points->at + from, count, sizeof(st_point));
    st_vec_free(points);
    *points = moved;
}

static size_t wide_start(size_t points) {
    return ((size_t)1 << 32) - points / 2;
}

static void move_features(st_features *layer, size_t from, size_t to) {
    move_points(&layer->points, from, to);
    for (size_t i = 0; i < layer->paths.count; i++)
        layer->paths.at[i].first += to - from;
}

/* Returns where the points now start. */
static size_t widen(st_features *layer) {
    size_t start = widens ? wide_start(layer->points.count) : 0;
    if (start)
        move_features(layer, 0, start);
    return start;
}

/* A stage that has copied the points has closed the gap itself. */
static bool narrow(st_features *layer, size_t start) {
    if (start && layer->points.count > start)
        move_features(layer, start, 0);
    return true;
}

bool __wrap_st_seam(st_features *layer, const st_seam_options *options, const st_job *job,
                    st_seam_report *report, st_error *error) {
    size_t start = widen(layer);
    return __real_st_seam(layer, options, job, report, error) && narrow(layer, start);
}

bool __wrap_st_repair(st_features *layer, const st_job *job, st_repair_report *report, st_error *error) {
    size_t start = widen(layer);
    return __real_st_repair(layer, job, report, error) && narrow(layer, start);
}

/* Only the last layer is moved, since the search takes memory in proportion to all but the largest. */
bool __wrap_st_find_groups(const st_features *layers, const uint32_t *families, size_t count,
                           const st_job *job, uint32_t *groups, st_error *error) {
    st_features *last = (st_features *)&layers[count - 1];
    size_t start = widen(last);
    return __real_st_find_groups(layers, families, count, job, groups, error) && narrow(last, start);
}

bool __wrap_st_topology(st_features *features, const st_topology_options *options, const st_job *job,
                        st_layer *layer, st_error *error) {
    widen(features);
    return __real_st_topology(features, options, job, layer, error);
}

/* The layer stays wide for all later stages. */
bool __wrap_st_tag(st_layer *layer, st_method method, st_favour favour, st_tag_cache *cache,
                   const st_job *job, st_error *error) {
    size_t start = wide_start(layer->points.count);
    for (st_arc *arc = layer->arcs.at; widens && arc < layer->arcs.at + layer->arcs.count; arc++)
        st_arc_set_first(arc, st_arc_first(arc) + start);
    if (widens)
        move_points(&layer->points, 0, start);
    return __real_st_tag(layer, method, favour, cache, job, error);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*) */

/* `flags` are names and values in turn, and end with NULL. */
static uint64_t build(bool wide, const char *output, const char *const *flags) {
    st_options options = {0};
    st_build_report report = {0};
    st_error error = {0};
    widens = wide;
    assert_ok(st_options_set(&options, ST_OPTION_OUTPUT, output, "", &error), &error);
    for (; *flags; flags += 2)
        assert_ok(st_options_set(&options, st_option_named(flags[0]), flags[1], "", &error), &error);
    assert_ok(st_build_tiles(&options, (st_job){.threads = 2}, &report, &error), &error);
    st_build_report_free(&report);
    st_options_free(&options);
    return digest_of(output);
}

/* A build with assertions would find the unused points invalid, and a sanitizer would shadow them. */
static void assert_same_when_wide(const char *const *flags) {
#ifndef NDEBUG
    skip();
#endif
    assert_int_equal(build(true, "wide.pmtiles", flags), build(false, "plain.pmtiles", flags));
}

static void layers_that_share_borders_and_are_thinned(void **state) {
    assert_same_when_wide((const char *[]){"inputs", SAMPLE "/land", "inputs", SAMPLE "/coast",
                                           "maximum-zoom", "7", "max-tile-bytes", "3000", NULL});
}

#define LINE(coordinates) FEATURE("\"kind\":\"road\"", "LineString", coordinates)
#define AREA(kind, coordinates) FEATURE("\"kind\":\"" kind "\"", "Polygon", coordinates)

/* The later sheet's points lie beyond 2^32. */
static void sheets_that_overlap_or_miss_each_other(void **state) {
    write_text("a.geojsonl", LINE("[[0,0],[0.5,0.1],[1,0.1],[1.1,0.1]]") LINE("[[0,1],[0.5,1.2],[1,1]]")
                                 AREA("lake", "[[[0,2],[1,2],[1,3],[0,3],[0,2]]]")
                                     AREA("wood", "[[[0,4],[1,4],[1,5],[0,5],[0,4]]]"));
    write_text("b.geojsonl",
               LINE("[[0.9,0.1],[1,0.1],[1.5,0.1],[2,0]]") LINE("[[1.00001,1],[1.5,1.2],[2,1]]")
                   AREA("lake", "[[[1.00001,2],[2,2],[2,3],[1.00001,3],[1.00001,2.5],[1.00001,2]]]")
                       AREA("field", "[[[3,0],[5,0],[5,1],[3,1],[3,0]]]")
                           AREA("yard", "[[[3,1],[4,1],[5,1],[4,2],[3,1]]]")
                               AREA("bow", "[[[6,0],[7,1],[7,0],[6,1],[6,0]]]")
                                   FEATURE("", "MultiPoint", "[[3,3],[4,4],[3,4]]"));
    assert_same_when_wide((const char *[]){"inputs", "a.geojsonl", "inputs", "b.geojsonl", "layer", "map",
                                           "maximum-zoom", "6", "seam-tolerance", "5", NULL});
}

static void an_update_of_thinned_lines(void **state) {
    const char *flags[] = {"inputs", "rivers", "maximum-zoom", "7", "max-tile-bytes",
                           "1500",   "cache",  "cache",        NULL};
    assert_runs("cp -r " SAMPLE "/rivers .");
#ifndef NDEBUG
    skip();
#endif
    build(true, "wide.pmtiles", flags);
    write_text("rivers/new.geojsonl", LINE("[[-20,64],[-19.5,64.6],[-19,64.1],[-18,65]]"));
    uint64_t updated = build(true, "wide.pmtiles", flags);
    flags[6] = NULL;
    assert_int_equal(updated, build(false, "plain.pmtiles", flags));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SHEETS_TEST(layers_that_share_borders_and_are_thinned),
        SHEETS_TEST(sheets_that_overlap_or_miss_each_other),
        SHEETS_TEST(an_update_of_thinned_lines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
