/* MBTiles that other programs write while it is being read. */
#include "archive/archive.h"
#include "support/support.h"

#include <sqlite3.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define TABLE "CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);"
#define INDEX "CREATE UNIQUE INDEX address ON tiles (zoom_level, tile_column, tile_row);"
#define ROW "INSERT INTO tiles VALUES (0, 0, 0, 'old');"

static const char *const modes[] = {"DELETE", "WAL", "TRUNCATE", "PERSIST"};

static void sql(const char *mode, const char *statements) {
    if (run_shell("sqlite3 a.mbtiles \"PRAGMA synchronous = OFF; PRAGMA journal_mode = %s; %s\"", mode,
                  statements))
        fail_msg("%s", shell_output());
}

static st_archive *open_archive(st_archive_options options) {
    st_error error = {0};
    st_archive *archive = st_archive_open_with("a.mbtiles", &options, &error);
    assert_ok(archive, &error);
    return archive;
}

static size_t assert_tile(st_archive *archive, const char *start) {
    st_error error = {0};
    st_slice tile;
    assert_ok(st_archive_tile(archive, 0, 0, 0, &tile, &error), &error);
    assert_memory_equal(tile.at, start, strlen(start));
    return tile.size;
}

static bool has_changed(st_archive *archive) {
    st_error error = {0};
    bool changed;
    assert_ok(st_archive_changed(archive, &changed, &error), &error);
    return changed;
}

static void every_commit_is_seen(void **state) {
    (void)state;
    for (size_t i = 0; i < 2 * ST_COUNT(modes); i++) {
        const char *mode = modes[i / 2];
        run_shell("rm -f a.mbtiles*");
        sql(i % 2 ? mode : "DELETE", TABLE INDEX ROW);
        st_archive *archive = open_archive((st_archive_options){0}),
                   *watcher = open_archive((st_archive_options){0});
        assert_tile(archive, "old");
        assert_false(has_changed(watcher));
        assert_int_equal(access("a.mbtiles-shm", F_OK), -1);
        sql(mode, "UPDATE tiles SET tile_data = 'new'");
        assert_true(has_changed(watcher));
        assert_tile(archive, "new");
        sql(mode, "UPDATE tiles SET tile_data = 'big' || hex(zeroblob(100000))");
        assert_int_equal(assert_tile(archive, "big"), 200003);
        assert_true(has_changed(archive));
        st_archive_close(archive);
        st_archive_close(watcher);
    }
}

static void a_lock_is_told_from_damage(void **state) {
    (void)state;
    sql("DELETE", TABLE INDEX ROW);
    bool busy = false;
    st_archive_options options = {.wait_ms = 1, .was_busy = &busy};
    st_archive *archive = open_archive(options);
    sqlite3 *writer;
    sqlite3_open("a.mbtiles", &writer);
    assert_int_equal(sqlite3_exec(writer, "BEGIN EXCLUSIVE; DELETE FROM tiles", NULL, NULL, NULL), 0);
    st_error error = {0};
    st_slice tile;
    assert_false(st_archive_tile(archive, 0, 0, 0, &tile, &error));
    assert_true(error.kind == ST_ERROR_IO && st_archive_was_busy(archive));
    assert_true(!st_archive_open_with("a.mbtiles", &options, &error) && busy);
    sqlite3_close(writer);
    assert_tile(archive, "old");
    assert_false(has_changed(archive));
    st_archive_close(archive);
}

static void a_snapshot_keeps_its_lock_while_others_open_the_file(void **state) {
    (void)state;
    sql("DELETE", TABLE INDEX ROW);
    st_archive *archive = open_archive((st_archive_options){.snapshot = true});
    st_archive_close(open_archive((st_archive_options){0}));
    assert_true(run_shell("sqlite3 a.mbtiles 'DELETE FROM tiles'"));
    assert_tile(archive, "old");
    st_archive_close(archive);
}

static void a_dead_writer_is_rolled_back(void **state) {
    (void)state;
    sql("DELETE", TABLE INDEX ROW);
    st_archive *archive = open_archive((st_archive_options){0});
    write_text("dies", "PRAGMA cache_size = 5; BEGIN; UPDATE tiles SET tile_data = zeroblob(500000);\n"
                       ".shell kill -9 $PPID\n");
    for (int i = 0; i < 2; i++) {
        assert_int_equal(run_shell("sqlite3 a.mbtiles < dies; test -s a.mbtiles-journal"), 0);
        archive = archive ? archive : open_archive((st_archive_options){0});
        assert_tile(archive, "old");
        st_archive_close(archive);
        archive = NULL;
    }
}

static void a_reader_who_may_not_write_sees_commits(void **state) {
    (void)state;
    if (geteuid())
        skip();
    for (size_t i = 0; i < 2; i++) {
        run_shell("rm -f a.mbtiles*; chmod 755 .");
        sql(modes[i], TABLE INDEX ROW);
        assert_int_equal(seteuid(65534), 0);
        st_archive *archive = open_archive((st_archive_options){0});
        assert_tile(archive, "old");
        assert_int_equal(seteuid(0), 0);
        sql(modes[i], "UPDATE tiles SET tile_data = 'new'");
        assert_int_equal(seteuid(65534), 0);
        assert_tile(archive, "new");
        assert_int_equal(seteuid(0), 0);
        st_archive_close(archive);
    }
}

static void the_cure_for_a_missing_index_works(void **state) {
    (void)state;
#define JOINED                                                                                               \
    "CREATE TABLE map (zoom_level, tile_column, tile_row, tile_id); CREATE TABLE images (tile_id, "          \
    "tile_data);"                                                                                            \
    "CREATE VIEW tiles AS SELECT zoom_level, tile_column, tile_row, tile_data FROM map JOIN images USING "   \
    "(tile_id);"
    static const char *const cases[] = {TABLE, TABLE "CREATE INDEX z ON tiles (zoom_level)", JOINED,
                                        JOINED "CREATE INDEX a ON map (zoom_level, tile_column, tile_row)"};
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        unlink("a.mbtiles");
        sql("DELETE", cases[i]);
        st_archive *archive = open_archive((st_archive_options){0});
        assert_non_null(st_archive_missing_index(archive));
        write_text("cure", st_archive_missing_index(archive));
        st_archive_close(archive);
        assert_int_equal(run_shell("sqlite3 a.mbtiles < cure"), 0);
        archive = open_archive((st_archive_options){0});
        assert_null(st_archive_missing_index(archive));
        st_archive_close(archive);
    }
    sql("DELETE",
        "DROP TABLE images; CREATE TABLE images (zoom_level, tile_data, tile_id, UNIQUE (zoom_level, "
        "tile_id));"
        "DROP VIEW tiles; CREATE VIEW tiles AS SELECT * FROM map JOIN images USING (zoom_level, tile_id)");
    st_archive *archive = open_archive((st_archive_options){0});
    assert_null(st_archive_missing_index(archive)); /* as tippecanoe has it */
    st_archive_close(archive);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(every_commit_is_seen),
        SCRATCH_TEST(a_lock_is_told_from_damage),
        SCRATCH_TEST(a_snapshot_keeps_its_lock_while_others_open_the_file),
        SCRATCH_TEST(a_dead_writer_is_rolled_back),
        SCRATCH_TEST(a_reader_who_may_not_write_sees_commits),
        SCRATCH_TEST(the_cure_for_a_missing_index_works),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
