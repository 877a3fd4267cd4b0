/* A PMTiles file: a walk gives addresses in order, and each tile as a look-up gives it. */
#include "fuzz.h"

#include "archive/archive.h"
#include "base/hash.h"
#include "package/describe.h"

enum { MOST_TILES = 200 };

static void try_walking(st_archive *archive, const st_window *window) {
    st_error error = {0};
    st_address a;
    st_slice tile;
    uint64_t least = 0;
    bool ok = st_archive_scan(archive, window, &error);
    for (int i = 0; ok && i < MOST_TILES && st_archive_next(archive, &a, &tile, &error) && tile.at; i++) {
        fuzz_require(st_address_valid(a) && st_address_key(a) >= least);
        least = st_address_key(a) + 1;
        uint64_t hash = st_hash_bytes(tile.at, tile.size);
        ok = st_archive_tile(archive, a.z, a.x, a.y, &tile, &error);
        fuzz_require(!ok || (tile.at && st_hash_bytes(tile.at, tile.size) == hash));
    }
}

static void try_describing(const json_t *metadata) {
    st_extent e = st_metadata_extent(metadata);
    fuzz_require(e.minzoom <= e.maxzoom && e.west <= e.east && st_extent_holds(e, e.center_x, e.center_y));
    json_t *copy = json_deep_copy(metadata);
    fuzz_require(st_describe_part(copy, 1, 2, &(st_area){0}) && st_describe_union(copy, metadata));
    json_decref(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size && data[0] != 'P')
        return 0;
    st_error error = {0};
    st_archive *archive = st_archive_open(fuzz_file(data, size), &error);
    fuzz_require(archive || error.kind == ST_ERROR_INPUT);
    if (archive) {
        try_describing(st_archive_metadata(archive));
        try_walking(archive, NULL);
        try_walking(archive, &(st_window){4, 2, 3, 9, 12});
    }
    st_archive_close(archive);
    return 0;
}
