/* Small inputs for builds, and tilesets as text to assert on. Each text is valid until the next call. */
#ifndef TEST_TILESET_H
#define TEST_TILESET_H

#include "support/support.h"

#define SAMPLE SEAMTILE_SOURCE "/tools/sample"

/* One line of a GeoJSON sequence. */
#define FEATURE(properties, type, coordinates)                                                               \
    "{\"type\":\"Feature\",\"properties\":{" properties "},\"geometry\":{\"type\":\"" type                   \
    "\",\"coordinates\":" coordinates "}}\n"

/* A fixture: enters a scratch folder with roads/{west,east}.geojson, which share a motorway that their edge
 * cuts, and towns.geojson. */
int sheets_enter(void **state);

#define SHEETS_TEST(name) cmocka_unit_test_setup_teardown(name, sheets_enter, scratch_leave)

/* Runs the shell command, and requires the exit status and a part of what it prints. */
#define assert_run(status, part, ...)                                                                        \
    do {                                                                                                     \
        if (run_shell(__VA_ARGS__) != (status))                                                              \
            fail_msg("the exit status is not %d:\n%s", status, shell_output());                              \
        assert_contains(shell_output(), part);                                                               \
    } while (0)

#define assert_runs(...) assert_run(0, "", __VA_ARGS__)

/* Counts "." and ".." too. */
size_t count_entries(const char *path);

/* A line for each feature of each tile at a zoom: "roads #7 line class=path". */
const char *features_at(const char *path, unsigned z);

/* A member of the metadata, as JSON with ' for " and sorted keys; all of it if `key` is NULL. */
const char *metadata_of(const char *path, const char *key);

/* A hash of all the tiles and their addresses. */
uint64_t digest_of(const char *path);

/* Gives a model file's index the right checksums, after a test has changed it. */
void mend_model(st_bytes *file);

#endif
