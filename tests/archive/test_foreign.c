/* MBTiles as other tools write it, and files that only look like it. */
#include "archive/archive.h"
#include "archive/json.h"
#include "support/support.h"

#include <sqlite3.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define TILES                                                                                                \
    "CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob);"
#define METADATA "CREATE TABLE metadata (name text, value text);"
#define ONE_TILE "INSERT INTO tiles VALUES (3, 1, 5, 'tile');"
#define VIEW "CREATE VIEW tiles (zoom_level, tile_column, tile_row, tile_data) AS "
#define DIGITS "CREATE TABLE d (n); INSERT INTO d VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9);"
#define DOUBLED(from) "(SELECT n + n + n + n + n + n + n + n AS n FROM " from ")"
#define ZOOMS METADATA "INSERT INTO metadata VALUES ('format', 'pbf'), ('minzoom', 0), ('maxzoom', 3);"

static const char path[] = "100% odd?#.mbtiles";

static sqlite3 *connect(const char *sql) {
    sqlite3 *database;
    unlink(path);
    assert_int_equal(sqlite3_open(path, &database), SQLITE_OK);
    sqlite3_exec(database, "PRAGMA synchronous = OFF", NULL, NULL, NULL);
    if (sqlite3_exec(database, sql, NULL, NULL, NULL))
        fail_msg("%s", sqlite3_errmsg(database));
    return database;
}

static st_archive *open_made(const char *sql) {
    st_error error = {0};
    sqlite3_close(connect(sql));
    st_archive *archive = st_archive_open(path, &error);
    assert_ok(archive, &error);
    return archive;
}

static bool has_the_tile(st_archive *archive) {
    st_error error = {0};
    st_slice tile;
    bool ok = archive && st_archive_tile(archive, 3, 1, 2, &tile, &error) && tile.size == 4 &&
              !memcmp(tile.at, "tile", 4);
    st_archive_close(archive);
    return ok;
}

static void assert_metadata(const char *sql, const char *expected) {
    st_archive *archive = open_made(sql);
    st_bytes text = {0};
    assert_true(st_json_dump(st_archive_metadata(archive), JSON_COMPACT | JSON_SORT_KEYS, &text) &&
                st_vec_push(&text, 0));
    assert_string_equal(text.at, expected);
    st_vec_free(&text);
    st_archive_close(archive);
}

static void thin_and_odd_metadata_is_completed(void **state) {
    (void)state;
    assert_metadata(
        TILES "INSERT INTO tiles VALUES (7, 0, 0, x'89504e47'), (2, 0, 0, x'89504e47')",
        "{\"bounds\":[-180.0,-85.0511287,180.0,85.0511287],\"center\":[0.0,0.0,2],\"format\":\"png\","
        "\"maxzoom\":7,\"minzoom\":2}");
    assert_metadata(
        TILES ONE_TILE
        "CREATE TABLE Metadata (value, name); INSERT INTO metadata (name, value) VALUES "
        "('format', 'application/x-protobuf'), ('minzoom', '1.0'), ('maxzoom', 'x'), ('scheme', 'tms'),"
        "('bounds', ' -190, -90, +10, .5'), ('center', '50,50,30'), ('name', x'41ff'), ('none', NULL),"
        "('json', '{\"name\":\"inner\",\"n\":18446744073709551616}')",
        "{\"bounds\":[-180.0,-85.0511287,10.0,0.5],\"center\":[-85.0,-42.2755644,3],\"format\":\"pbf\","
        "\"maxzoom\":3,\"minzoom\":1,\"n\":1.8446744073709552e19,\"name\":\"A\xef\xbf\xbd\"}");
    assert_metadata(
        "PRAGMA encoding = 'UTF-16';" TILES METADATA
        "INSERT INTO metadata VALUES ('bounds', '170,1,-170,3'), ('format', 'JPEG'), ('json', '{')",
        "{\"bounds\":[-180.0,1.0,180.0,3.0],\"center\":[0.0,2.0,0],\"format\":\"jpg\",\"maxzoom\":0,"
        "\"minzoom\":0}");
}

static void views_are_read(void **state) {
    (void)state;
    assert_true(has_the_tile(
        open_made("CREATE TABLE map (z, x, y, id); CREATE TABLE images (id, data); INSERT INTO map VALUES "
                  "(3, 1, 2, 'k');"
                  "INSERT INTO images VALUES ('k', 'tile');" VIEW
                  "SELECT z, x, (1 << z) - 1 - y, coalesce(data, '') FROM map LEFT JOIN images USING (id)")));
    st_archive *archive =
        open_made("CREATE TABLE a (z, x, y, data); CREATE TABLE b (z, x, y, data);"
                  "INSERT INTO b VALUES (3, 1, 5, 'tile');" VIEW "SELECT * FROM a UNION ALL SELECT * FROM b");
    st_error error = {0};
    assert_ok(st_archive_scan(archive, &(st_window){0}, &error), &error);
    assert_true(has_the_tile(archive));
}

static void a_log_is_read_even_in_a_read_only_folder(void **state) {
    (void)state;
    st_error error = {0};
    sqlite3 *writer = connect("PRAGMA journal_mode = WAL;" TILES ONE_TILE);
    assert_true(has_the_tile(st_archive_open(path, &error)));
    assert_int_equal(run_shell("mkdir copy; cp *.mbtiles copy/a; cp *-wal copy/a-wal"), 0);
    sqlite3_close(writer);
    assert_true(has_the_tile(st_archive_open(path, &error)));
    assert_int_equal(
        run_shell("cp *.mbtiles copy/b; chmod a+r copy/*; chmod 555 copy; chmod 755 .; ls *-shm"), 2);
    bool root = !geteuid();
    assert_true(!root || !seteuid(65534));
    bool ok =
        has_the_tile(st_archive_open("copy/a", &error)) && has_the_tile(st_archive_open("copy/b", &error));
    assert_true((!root || !seteuid(0)) && !chmod("copy", 0700));
    assert_ok(ok, &error);
}

static bool scan(st_archive *archive, size_t *count, st_error *error) {
    st_address address;
    st_slice tile;
    ST_TRY(st_archive_scan(archive, NULL, error));
    for (*count = 0;; ++*count) {
        ST_TRY(st_archive_next(archive, &address, &tile, error));
        if (!tile.at)
            return true;
    }
}

static void stray_rows_are_counted(void **state) {
    (void)state;
    st_archive *archive = open_made(TILES ONE_TILE ONE_TILE
                                    "INSERT INTO tiles VALUES (0, 0, 0, x''), (1, 2, 0, 'a'),"
                                    "(1, 0, -1, 'a'), (2, 0, 0, NULL), (NULL, 0, 0, 'a'), (64, 0, 0, 'a')");
    st_error error = {0};
    size_t count;
    assert_ok(scan(archive, &count, &error), &error);
    assert_int_equal(count, 2);
    assert_int_equal(st_archive_skipped_rows(archive), 6);
    st_archive_close(archive);
}

static void views_that_never_end_are_refused(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {VIEW "WITH RECURSIVE r (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM r) SELECT n, n, n, n FROM r",
         "is recursive"},
        {VIEW "SELECT 0, 0, 0, randomblob(1e9)", "calls a costly function"},
        {ZOOMS DIGITS VIEW
         "SELECT 0, 0, 0, 0 FROM d a, d b, d c, d e, d f, d g, d h, d i, d j, d k, d l, d m "
         "WHERE a.n + b.n + c.n + e.n + f.n + g.n + h.n + i.n + j.n + k.n + l.n + m.n < 0",
         "a view took over 1 s"},
        {ZOOMS DIGITS VIEW "SELECT 0, 0, 0, 0 FROM d, d, d, d, d", "more rows than the file has bytes"},
        {TILES DIGITS "CREATE VIEW metadata (name, value) AS SELECT 0, 0 FROM d, d, d, d, d, d, d, d, d",
         "the metadata is over the limit"},
        {"CREATE TABLE tiles (zoom_level text, tile_column, tile_row, tile_data);"
         "INSERT INTO tiles VALUES (9, 0, 0, 'a'), (10, 0, 0, 'a')",
         "do not sort as numbers"},
        {DIGITS VIEW "SELECT 0, 0, 0, n FROM " DOUBLED(
             DOUBLED(DOUBLED(DOUBLED(DOUBLED(DOUBLED(DOUBLED(DOUBLED("d")))))))),
         "too many queries"},
        {"CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data AS (instr(tile_row, 'a')));"
         "INSERT INTO tiles VALUES (0, 0, 0)",
         "calls a costly function"},
        {"CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data AS (zeroblob(1e6)));"
         "INSERT INTO tiles VALUES (0, 0, 0)",
         "larger than the file"},
        {"CREATE TABLE gpkg_contents (a)", "an SQLite file, but not MBTiles"},
    };
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        st_error error = {0};
        size_t count;
        sqlite3_close(connect(cases[i][0]));
        st_archive *archive = st_archive_open(path, &error);
        assert_false(archive && scan(archive, &count, &error));
        assert_contains(error.message, cases[i][1]);
        assert_int_equal(error.kind, ST_ERROR_INPUT);
        st_archive_close(archive);
    }
}

static void other_files_are_named_for_what_they_are(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"empty", "the file is empty"}, {"text", "neither MBTiles nor PMTiles"},
        {".", "is a folder"},           {"pipe", "not a regular file"},
        {"none", "No such file"},       {"short", "cut short"}};
    run_shell(": > empty; echo '{}' > text; mkfifo pipe; printf 'PMTiles\\3' > short");
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        st_error error = {0};
        assert_null(st_archive_open(cases[i][0], &error));
        assert_contains(error.message, cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(thin_and_odd_metadata_is_completed),
        SCRATCH_TEST(views_are_read),
        SCRATCH_TEST(a_log_is_read_even_in_a_read_only_folder),
        SCRATCH_TEST(stray_rows_are_counted),
        SCRATCH_TEST(views_that_never_end_are_refused),
        SCRATCH_TEST(other_files_are_named_for_what_they_are),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
