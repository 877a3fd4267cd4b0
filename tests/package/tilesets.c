#include "tilesets.h"

#include "archive/archive.h"
#include "archive/json.h"
#include "archive/writer.h"
#include "mvt/decode.h"
#include "mvt/gzip.h"

#include <string.h>
#include <unistd.h>

static st_bytes answer;

static ProtobufCBinaryData binary(const char *text) {
    return (ProtobufCBinaryData){strlen(text), (uint8_t *)text};
}

static size_t encode(tileset set, st_address a, uint8_t *out) {
    st_mvt_value value = MVT__VALUE__INIT;
    value.has_text = true;
    value.text = binary(set.value);
    st_mvt_feature feature = MVT__FEATURE__INIT;
    feature.has_id = feature.has_kind = true;
    feature.id = a.z * 10000 + a.x * 100 + a.y;
    feature.kind = MVT__KIND__LINE;
    feature.n_tags = 2;
    feature.tags = (uint32_t[]){0, 0};
    feature.n_geometry = 6;
    feature.geometry = (uint32_t[]){9, 1024, 1024, 10, 511, 0}; /* from 512,512 to 256,512 */
    st_mvt_layer layer = MVT__LAYER__INIT;
    layer.name = binary(set.layer);
    layer.version = 2;
    layer.has_extent = true;
    layer.extent = set.extent ? set.extent : 4096;
    layer.n_features = layer.n_keys = layer.n_values = 1;
    layer.features = (st_mvt_feature *[]){&feature};
    layer.keys = (ProtobufCBinaryData[]){binary(set.key)};
    layer.values = (st_mvt_value *[]){&value};
    st_mvt_tile tile = MVT__TILE__INIT;
    tile.n_layers = 1;
    tile.layers = (st_mvt_layer *[]){&layer};
    return mvt__tile__pack(&tile, out);
}

static void swap_quotes(char from, char to) {
    for (char *at = (char *)answer.at; (at = strchr(at, from));)
        *at = to;
}

static json_t *describe(tileset set) {
    answer.count = 0;
    assert_true(
        st_bytes_format(&answer,
                        "[{'name':'%s','maxzoom':%u,'center':[-100,40,1],"
                        "'vector_layers':[{'id':'%s','minzoom':0,'maxzoom':%u,'fields':{'%s':'String'}}],"
                        "'tilestats':{'layerCount':1,'layers':[{'layer':'%s','count':3,'geometry':'"
                        "LineString','attributeCount':1,"
                        "'attributes':[{'attribute':'%s','count':1,'type':'string','values':['%s']}]}]}},%s]",
                        set.value, set.maxzoom, set.layer, set.maxzoom, set.key, set.layer, set.key,
                        set.value, set.metadata ? set.metadata : "{}"));
    swap_quotes('\'', '"');
    json_t *both = json_loads((char *)answer.at, 0, NULL), *metadata = json_incref(json_array_get(both, 0));
    assert_int_equal(json_object_update(metadata, json_array_get(both, 1)), 0);
    json_decref(both);
    if (set.shard_count && !json_object_get(metadata, "seamtile_shard"))
        json_object_set_new(metadata, "seamtile_shard",
                            json_sprintf("%u/%u/abc", set.shard, set.shard_count));
    return metadata;
}

void write_tileset(const char *path, tileset set) {
    st_error error = {0};
    st_gzip gzip = {0};
    st_bytes packed = {0};
    st_writer *writer = st_writer_open(path, true, &error);
    assert_ok(writer, &error);
    for (unsigned z = 0; z <= set.maxzoom; z++)
        for (uint32_t i = 0; i < 1U << 2 * z; i++) {
            st_address a = {z, i >> z, st_flip(z, i % (1U << z))};
            uint8_t bytes[512];
            st_slice tile = {bytes, encode(set, a, bytes)};
            if (set.shard_count && (a.x + a.y) % set.shard_count != set.shard)
                continue;
            assert_true(st_gzip_compress(&gzip, tile, &packed));
            assert_ok(st_writer_add(writer, z, a.x, a.y,
                                    set.plain ? tile : (st_slice){packed.at, packed.count}, &error),
                      &error);
        }
    json_t *metadata = describe(set);
    assert_ok(st_writer_finish(writer, metadata, &error), &error);
    json_decref(metadata);
    st_writer_close(writer);
    st_vec_free(&packed);
    st_gzip_free(&gzip);
}

const char *list_tiles(const char *path, unsigned z) {
    st_error error = {0};
    st_archive *archive = st_archive_open(path, &error);
    assert_ok(archive && st_archive_scan(archive, NULL, &error), &error);
    answer.count = 0;
    st_address a;
    for (st_slice tile; st_archive_next(archive, &a, &tile, &error) && tile.at;)
        assert_true(a.z != z || st_bytes_format(&answer, " %u/%u", a.x, a.y));
    st_archive_close(archive);
    return answer.count ? (char *)answer.at : "";
}

const char *member_of(const char *path, const char *key) {
    st_error error = {0};
    st_archive *archive = st_archive_open(path, &error);
    assert_ok(archive, &error);
    answer.count = 0;
    const json_t *value = json_object_get(st_archive_metadata(archive), key);
    assert_true((!value || st_json_dump(value, JSON_COMPACT, &answer)) && st_vec_push(&answer, 0));
    st_archive_close(archive);
    swap_quotes('"', '\'');
    return (char *)answer.at;
}

void assert_refused(const char *command, int status, const char *message) {
    assert_int_equal(run_shell("%s", command), status);
    assert_contains(shell_output(), message);
    assert_int_equal(access("out.mbtiles", F_OK), -1);
}
