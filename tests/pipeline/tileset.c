#include "tileset.h"

#include "archive/archive.h"
#include "archive/json.h"
#include "base/hash.h"
#include "model/file_layout.h"
#include "mvt/decode.h"
#include "mvt/gzip.h"

#include <dirent.h>
#include <inttypes.h>
#include <sys/stat.h>

static st_bytes text;

#define say(...) assert_true(st_bytes_format(&text, __VA_ARGS__))

int sheets_enter(void **state) {
    if (scratch_enter(state) || mkdir("roads", 0777))
        return -1;
    write_text(
        "roads/west.geojson",
        FEATURE("\"class\":\"motorway\",\"ref\":1,\"sheet\":\"w\"", "LineString", "[[10,10],[11,11],[12,10]]")
            FEATURE("\"class\":\"path\",\"ref\":2,\"sheet\":\"w\"", "LineString", "[[10,12],[11,13]]"));
    write_text("roads/east.geojson", FEATURE("\"class\":\"motorway\",\"ref\":1,\"sheet\":\"e\"", "LineString",
                                             "[[12,10],[13,11],[14,10]]"));
    write_text("towns.geojson",
               FEATURE("\"name\":\"Aa\",\"size\":2,\"port\":true,\"code\":7", "Point", "[11,12]")
                   FEATURE("\"name\":\"Bb\",\"size\":0.5,\"port\":false,\"code\":\"x\"", "Point", "[13,12]"));
    return 0;
}

size_t count_entries(const char *path) {
    DIR *folder = opendir(path);
    size_t count = 0;
    assert_non_null(folder);
    while (folder && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count;
}

static st_archive *open_archive(const char *path) {
    st_error error = {0};
    st_archive *archive = st_archive_open(path, &error);
    assert_ok(archive, &error);
    assert_ok(st_archive_scan(archive, NULL, &error), &error);
    text.count = 0;
    say("%s", "");
    return archive;
}

static bool next_tile(st_archive *archive, st_address *address, st_slice *tile) {
    st_error error = {0};
    assert_ok(st_archive_next(archive, address, tile, &error), &error);
    return tile->at != NULL;
}

static void say_feature(const st_mvt_layer *layer, const st_mvt_feature *feature) {
    static const char *const kinds[] = {"unknown", "point", "line", "polygon"};
    say("%.*s", (int)layer->name.len, layer->name.data);
    if (feature->has_id)
        say(" #%" PRIu64, feature->id);
    say(" %s", kinds[feature->kind]);
    for (size_t i = 0; i < feature->n_tags; i += 2) {
        const st_mvt_value *value = layer->values[feature->tags[i + 1]];
        say(" %.*s", (int)layer->keys[feature->tags[i]].len, layer->keys[feature->tags[i]].data);
        if (value->has_text)
            say("=%.*s", (int)value->text.len, value->text.data);
    }
    say("\n");
}

static void say_tile(st_gzip *gzip, st_slice packed) {
    st_error error = {0};
    st_bytes buffer = {0};
    st_slice plain;
    assert_ok(st_gzip_inflate(gzip, packed, ST_MAX_TILE_SIZE, &buffer, &plain, &error), &error);
    st_mvt_tile *tile = st_mvt_decode(plain, &error);
    assert_ok(tile && st_mvt_check(tile, &error), &error);
    for (size_t l = 0; l < tile->n_layers; l++)
        for (size_t f = 0; f < tile->layers[l]->n_features; f++)
            say_feature(tile->layers[l], tile->layers[l]->features[f]);
    st_mvt_free(tile);
    st_vec_free(&buffer);
}

const char *features_at(const char *path, unsigned z) {
    st_archive *archive = open_archive(path);
    st_gzip gzip = {0};
    st_address address;
    for (st_slice tile; next_tile(archive, &address, &tile);)
        if (address.z == z)
            say_tile(&gzip, tile);
    st_gzip_free(&gzip);
    st_archive_close(archive);
    return (const char *)text.at;
}

const char *metadata_of(const char *path, const char *key) {
    st_archive *archive = open_archive(path);
    const json_t *all = st_archive_metadata(archive), *member = key ? json_object_get(all, key) : all;
    assert_true(!member || st_json_dump(member, JSON_COMPACT | JSON_SORT_KEYS, &text));
    say("%s", "");
    for (size_t i = 0; i < text.count; i++)
        text.at[i] = text.at[i] == '"' ? '\'' : text.at[i];
    st_archive_close(archive);
    return (const char *)text.at;
}

uint64_t digest_of(const char *path) {
    st_archive *archive = open_archive(path);
    uint64_t digest = 0;
    st_address address;
    for (st_slice tile; next_tile(archive, &address, &tile);)
        digest += st_hash_word(st_hash_bytes(tile.at, tile.size) + st_hash_word(st_address_key(address)));
    st_archive_close(archive);
    return digest;
}

void mend_model(st_bytes *file) {
    st_file_header *header = (void *)file->at;
    size_t end = sizeof *header + header->index_size, blocks = st_file_index_blocks(end);
    uint64_t *sums = (void *)(file->at + end);
    for (size_t block = 0; block < blocks; block++) {
        st_slice bytes = st_file_index_block(file->at, end, block);
        sums[block] = st_hash_bytes(bytes.at, bytes.size);
    }
    header->index_sum = st_hash_bytes(sums, blocks * sizeof *sums);
    header->header_sum = st_file_header_sum(header);
}
