#include "archive/archive.h"
#include "archive/pmtiles/format.h"
#include "archive/writer.h"
#include "base/hash.h"
#include "base/sort.h"
#include "seamtile/archive.h"
#include "support/support.h"

#include <string.h>
#include <unistd.h>

static const char *const paths[] = {"a.mbtiles", "a.pmtiles"};
static size_t memory; /* of the writers and readers; 0 for their defaults */
static uint8_t noise[70000];

/* Content number `n`. The first ones have the sizes around those at which a page of SQLite overflows. */
static st_slice content(uint64_t n) {
    size_t size = n < 200 ? 3950 + n : n < 400 ? 7850 + n : n < 410 ? 60000 : 8 + st_hash_word(n) % 90;
    memcpy(noise + 1, &n, 7);
    return (st_slice){noise, size};
}

/* Scattered tiles, and a filled block of equal ones. Pairs a key with a content. */
static st_pairs make_tiles(uint32_t side) {
    st_pairs tiles = {0};
    uint64_t seed = 5;
    assert_true(st_vec_push(&tiles, (st_pair){st_address_key((st_address){0}), 999}));
    for (uint32_t x = 0; x < side; x++)
        for (uint32_t y = side; y--;) {
            bool filled = x > side / 2 && y > 9;
            if (filled || random_below(&seed, 3))
                assert_true(
                    st_vec_push(&tiles, (st_pair){st_address_key((st_address){12, 100 + x, 4096 - side + y}),
                                                  filled ? 999 : tiles.count}));
        }
    assert_true(st_vec_push(&tiles, (st_pair){st_address_key((st_address){29, (1 << 29) - 1, 77}), 5}));
    return tiles;
}

static json_t *make_metadata(void) {
    return json_loads("{\"name\":\"N\\u00e9'\",\"format\":\"pbf\",\"minzoom\":0,\"maxzoom\":29,\"bounds\":[-"
                      "1.5,2.0,3.1,4.1234567],"
                      "\"center\":[1e-6,3.0,5],\"vector_layers\":[{\"id\":\"a\",\"fields\":{}}],\"fine\":0."
                      "30000000000000004}",
                      0, NULL);
}

/* Takes the tiles `stride` apart, round and round. */
static void write_tiles(const char *path, const st_pairs *tiles, size_t stride, const json_t *metadata) {
    st_error error = {0};
    st_writer *writer =
        st_writer_open_with(path, &(st_writer_options){.force = true, .memory = memory}, &error);
    assert_ok(writer, &error);
    for (size_t start = 0; start < stride; start++)
        for (size_t i = start; i < tiles->count; i += stride) {
            st_address a = st_address_of_key(tiles->at[i].key);
            assert_ok(st_writer_add(writer, a.z, a.x, a.y, content(tiles->at[i].value), &error), &error);
        }
    assert_ok(st_writer_finish(writer, metadata, &error), &error);
    st_writer_close(writer);
}

static void assert_content(st_slice tile, uint64_t n) {
    st_slice expected = content(n);
    assert_int_equal(tile.size, expected.size);
    assert_true(!memcmp(tile.at, expected.at, tile.size));
}

static void assert_walk(st_archive *archive, const st_pairs *tiles, const st_window *w) {
    st_error error = {0};
    st_address found;
    st_slice tile;
    assert_ok(st_archive_scan(archive, w, &error), &error);
    for (size_t i = 0; i < tiles->count; i++) {
        st_address a = st_address_of_key(tiles->at[i].key);
        if (w && (a.z != w->z || a.x < w->min_x || a.x > w->max_x || a.y < w->min_y || a.y > w->max_y))
            continue;
        assert_ok(st_archive_next(archive, &found, &tile, &error), &error);
        assert_content(tile, tiles->at[i].value);
        assert_int_equal(st_address_key(found), tiles->at[i].key);
        assert_ok(st_archive_tile(archive, a.z, a.x, a.y, &tile, &error), &error);
        assert_content(tile, tiles->at[i].value);
    }
    assert_ok(st_archive_next(archive, &found, &tile, &error), &error);
    assert_null(tile.at);
}

static void assert_holds(const char *path, const st_pairs *tiles, const json_t *metadata) {
    st_error error = {0};
    st_archive *archive = st_archive_open_with(path, &(st_archive_options){.memory = memory}, &error);
    assert_ok(archive, &error);
    assert_true(json_equal(st_archive_metadata(archive), metadata));
    assert_walk(archive, tiles, NULL);
    assert_walk(archive, tiles, &(st_window){12, 103, 3950, 271, 4090});
    static const st_address absent[] = {{1, 0, 0}, {12, 99, 4095}, {0, 1, 0}, {40, 0, 0}, {29, 0, 0}};
    for (size_t i = 0; i < ST_COUNT(absent); i++) {
        st_slice tile;
        assert_ok(st_archive_tile(archive, absent[i].z, absent[i].x, absent[i].y, &tile, &error), &error);
        assert_null(tile.at);
    }
    st_archive_close(archive);
    if (strstr(path, ".mbtiles")) {
        run_shell("sqlite3 %s 'PRAGMA integrity_check'", path);
        assert_string_equal(shell_output(), "ok\n");
    }
}

static void tiles_come_back_in_any_order_and_number(void **state) {
    (void)state;
    static const uint32_t sides[] = {0, 22, 330};
    json_t *metadata = make_metadata();
    for (size_t i = 0; i < 2 * ST_COUNT(sides); i++) {
        st_pairs tiles = make_tiles(sides[i / 2]);
        write_tiles(paths[i % 2], &tiles, 7, metadata);
        assert_holds(paths[i % 2], &tiles, metadata);
        write_tiles(paths[i % 2], &(st_pairs){0}, 1, metadata);
        assert_holds(paths[i % 2], &(st_pairs){0}, metadata);
        st_vec_free(&tiles);
    }
    json_decref(metadata);
}

/* Contents repeat both near and far, before the writer's table is full and after. One column is too long for
 * the reader's memory. */
static void the_least_memory_gives_the_same_file(void **state) {
    (void)state;
    json_t *metadata = make_metadata();
    st_pairs tiles = make_tiles(260);
    uint64_t seed = 3;
    for (size_t i = 1; i < tiles.count; i += 3)
        tiles.at[i].value = tiles.at[random_below(&seed, (uint32_t)i)].value;
    for (uint32_t y = 3000; y--;)
        assert_true(st_vec_push(&tiles, (st_pair){st_address_key((st_address){14, 7, y}), 100000 + y}));
    assert_true(st_sort(&tiles, NULL));
    for (size_t i = 0; i < ST_COUNT(paths); i++) {
        write_tiles(paths[i], &tiles, 3, metadata);
        assert_int_equal(rename(paths[i], "roomy"), 0);
        memory = 1;
        write_tiles(paths[i], &tiles, 3, metadata);
        assert_holds(paths[i], &tiles, metadata);
        memory = 0;
        assert_int_equal(run_shell("cmp roomy %s", paths[i]), 0);
    }
    st_vec_free(&tiles);
    json_decref(metadata);
}

static void mbtiles_is_what_other_programs_expect(void **state) {
    (void)state;
    json_t *metadata = make_metadata();
    st_pairs tiles = make_tiles(40);
    write_tiles("a.mbtiles", &tiles, 1, metadata);
    write_text("b.mbtiles-wal", "the log of an older file");
    write_tiles("b.mbtiles", &tiles, 1, metadata);
    assert_int_equal(run_shell("cmp a.mbtiles b.mbtiles && test ! -e b.mbtiles-wal"), 0);
    run_shell(
        "sqlite3 a.mbtiles 'SELECT * FROM metadata; SELECT min(tile_row) FROM tiles WHERE zoom_level = 12;"
        "SELECT count(*) - count(DISTINCT tile_data) FROM tiles_data;"
        "SELECT \"unique\" FROM pragma_index_list(\"tiles_shallow\")'");
    assert_string_equal(
        shell_output(),
        "bounds|-1.5,2.0,3.1,4.1234567\ncenter|0.000001,3.0,5\nformat|pbf\n"
        "json|{\"fine\":0.30000000000000004,\"vector_layers\":[{\"id\":\"a\",\"fields\":{}}]}\n"
        "maxzoom|29\nminzoom|0\nname|N\xc3\xa9'\n0\n0\n1\n");
    run_shell(
        "sqlite3 a.mbtiles \"REPLACE INTO metadata VALUES ('name', 'x'); DELETE FROM tiles_shallow WHERE "
        "tile_row > 9; DELETE FROM tiles_data WHERE tile_data_id %% 2; PRAGMA integrity_check\"");
    assert_string_equal(shell_output(), "ok\n");
    st_vec_free(&tiles);
    json_decref(metadata);
}

static void damage_gives_a_tile_or_a_reason(void **state) {
    (void)state;
    json_t *metadata = make_metadata();
    st_pairs tiles = make_tiles(30);
    for (size_t i = 0; i < tiles.count; i++)
        tiles.at[i].value += i % 50 ? 500 : 0;
    write_tiles(paths[0], &tiles, 1, metadata);
    size_t failures = 0;
    for (uint64_t round = 0, seed = 9; round < 100; round++) {
        st_bytes file = read_file(paths[0]);
        for (size_t page = 4096; page < file.count; page += 4096)
            file.at[page + random_below(&seed, round % 2 ? 4096 : 64)] ^= 1 << random_below(&seed, 12);
        write_bytes("damaged", file.at, file.count);
        st_vec_free(&file);
        st_error error = {0};
        st_archive *archive = st_archive_open("damaged", &error);
        for (size_t i = 0; archive && i < tiles.count; i++) {
            st_address a = st_address_of_key(tiles.at[i].key);
            st_slice tile;
            if (st_archive_tile(archive, a.z, a.x, a.y, &tile, &error))
                seed += st_hash_bytes(tile.at, tile.size); /* touches every byte, for the sanitizer */
            else
                failures++, assert_int_equal(error.kind, ST_ERROR_INPUT);
        }
        st_archive_close(archive);
    }
    assert_true(failures);
    st_vec_free(&tiles);
    json_decref(metadata);
}

static void a_repeated_address_leaves_no_file(void **state) {
    (void)state;
    json_t *metadata = make_metadata();
    for (size_t i = 0; i < ST_COUNT(paths); i++) {
        st_error error = {0};
        st_writer *writer = st_writer_open(paths[i], false, &error);
        assert_false(st_writer_add(writer, 2, 4, 0, content(1), &error));
        assert_contains(error.message, "tile 2/4/0 is not in the world");
        for (uint32_t k = 0; k < 4; k++)
            assert_ok(st_writer_add(writer, 2, 1, k < 3 ? 2 - k : 1, content(1), &error), &error);
        assert_false(st_writer_finish(writer, metadata, &error));
        assert_contains(error.message, "two tiles have one address");
        st_writer_close(writer);
    }
    run_shell("ls -A");
    assert_string_equal(shell_output(), "");
    json_decref(metadata);
}

static void a_file_may_be_replaced_or_cut_while_open(void **state) {
    (void)state;
    json_t *metadata = make_metadata();
    st_pairs tiles = make_tiles(60);
    for (size_t i = 0; i < ST_COUNT(paths); i++) {
        st_error error = {0};
        write_tiles(paths[i], &tiles, 1, metadata);
        st_archive *archive = st_archive_open(paths[i], &error), *other = st_archive_open(paths[i], &error);
        assert_int_equal(run_shell("ln -f %s old", paths[i]), 0);
        write_tiles(paths[i], &(st_pairs){0}, 1, metadata);
        assert_walk(archive, &tiles, NULL);
        assert_int_equal(truncate("old", 9000), 0);
        st_slice tile;
        assert_false(st_archive_tile(other, 29, (1 << 29) - 1, 77, &tile, &error));
        assert_contains(error.message, "tile 29/536870911/77: damaged or cut short");
        assert_null(st_archive_open("old", &error));
        assert_contains(error.message, "old: damaged or cut short");
        st_archive_close(archive);
        st_archive_close(other);
    }
    st_vec_free(&tiles);
    json_decref(metadata);
}

static void ids_are_those_of_the_specification(void **state) {
    (void)state;
    static const st_address addresses[] = {{0, 0, 0}, {1, 0, 0}, {1, 0, 1}, {1, 1, 1}, {1, 1, 0}, {2, 0, 0}};
    for (size_t i = 0; i < ST_COUNT(addresses); i++)
        assert_int_equal(st_pmtiles_id(addresses[i]), i);
    assert_int_equal(st_pmtiles_id((st_address){12, 3423, 1763}), 19078479);
    for (uint64_t i = 0; i < 5000; i++) {
        uint64_t id = st_hash_word(i) % st_pmtiles_first_id(1 + i % 30);
        assert_int_equal(st_pmtiles_id(st_pmtiles_address(id)), id);
    }
}

static void the_public_interface_inflates(void **state) {
    (void)state;
    seamtile_archive *archive;
    seamtile_error error;
    const uint8_t *bytes;
    size_t size;
    assert_int_equal(seamtile_archive_open("a.mbtiles", &archive, &error), SEAMTILE_IO_FAILED);
    assert_null(archive);
    assert_contains(error.message, "a.mbtiles: cannot open");
    run_shell(
        "printf tile | gzip > t; sqlite3 a.mbtiles \"CREATE TABLE tiles (zoom_level, tile_column, tile_row, "
        "tile_data); INSERT INTO tiles VALUES (1, 0, 1, readfile('t')), (1, 1, 1, x'1f8b00')\"");
    assert_int_equal(seamtile_archive_open("a.mbtiles", &archive, NULL), SEAMTILE_OK);
    assert_contains(seamtile_archive_metadata(archive), "\"maxzoom\":1");
    assert_int_equal(seamtile_archive_read_tile(archive, 1, 0, 0, &bytes, &size, NULL), SEAMTILE_OK);
    assert_true(size == 4 && !memcmp(bytes, "tile", 4));
    assert_int_equal(seamtile_archive_read_tile(archive, 1, 0, 1, &bytes, &size, NULL), SEAMTILE_OK);
    assert_null(bytes);
    assert_int_equal(seamtile_archive_read_tile(archive, 1, 1, 0, &bytes, &size, &error), SEAMTILE_BAD_INPUT);
    assert_contains(error.message, "a.mbtiles: tile 1/1/0: the compressed data is damaged");
    seamtile_archive_close(archive);
}

int main(void) {
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (uint8_t)st_hash_word(i);
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(tiles_come_back_in_any_order_and_number),
        SCRATCH_TEST(the_least_memory_gives_the_same_file),
        SCRATCH_TEST(mbtiles_is_what_other_programs_expect),
        SCRATCH_TEST(a_repeated_address_leaves_no_file),
        SCRATCH_TEST(a_file_may_be_replaced_or_cut_while_open),
        SCRATCH_TEST(ids_are_those_of_the_specification),
        SCRATCH_TEST(damage_gives_a_tile_or_a_reason),
        SCRATCH_TEST(the_public_interface_inflates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
