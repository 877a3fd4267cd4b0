#include "tilesets.h"

#include <stdio.h>
#include <string.h>

static const tileset roads = {"roads", "kind", "lane", .maxzoom = 3};

static void write_shards(unsigned count) {
    for (unsigned i = 0; i < count; i++) {
        char path[32];
        snprintf(path, sizeof path, "s%u.%s", i, i % 2 ? "pmtiles" : "mbtiles");
        tileset set = roads;
        set.shard = i;
        set.shard_count = count;
        write_tileset(path, set);
    }
}

/* Of 20 shards, five are empty. */
static void shards_give_the_bytes_of_the_whole(void **state) {
    (void)state;
    static const unsigned counts[] = {1, 5, 20};
    write_tileset("whole.mbtiles", roads);
    write_tileset("whole.pmtiles", roads);
    for (size_t i = 0; i < ST_COUNT(counts); i++) {
        write_shards(counts[i]);
        assert_runs("for e in mbtiles pmtiles; do seamtile merge -qfo m.$e $(ls -r s*) && cmp m.$e whole.$e "
                    "|| exit; done");
        assert_string_equal(shell_output(), "");
    }
}

static void wrong_sets_of_shards_are_refused(void **state) {
    (void)state;
    write_shards(4);
    assert_refused("seamtile merge -o out.mbtiles s[013]*", 1,
                   "shard 2 of 4 is missing; build it with --shard 2/4");
    assert_refused("seamtile merge -o out.mbtiles s1*", 1, "3 of 4 shards are missing: 0, 2, 3;");
    assert_refused("seamtile merge -o out.mbtiles s* s1*", 1, "shard 1 of 4 is repeated");
    static const char *const cases[][2] = {
        {"{'seamtile_shard':'3/4/def'}", "x.mbtiles: is from another model"},
        {"{'seamtile_shard':'3/5/abc'}", "is one of 5 shards"},
        {"{'seamtile_shard':'4/4/abc'}", "is damaged"},
        {"{'seamtile_shard':'3/4/abc'}", "tile 0/0/0: is in the shard s0.mbtiles too"},
        {"{}", "x.mbtiles: is not a shard"}};
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        tileset set = roads;
        set.metadata = cases[i][0];
        write_tileset("x.mbtiles", set);
        assert_refused("seamtile merge -o out.mbtiles s[012]* x.mbtiles", 1, cases[i][1]);
    }
}

#define FEATURE(layer, properties, from, to)                                                                 \
    "{\"type\":\"Feature\",\"id\":0,\"tippecanoe\":{\"layer\":\"" layer "\"},\"properties\":{" properties    \
    "},\"geometry\":{\"type\":\"LineString\",\"coordinates\":[[" from "],[" to "]]}}"

static void shards_with_unlike_metadata_are_reported(void **state) {
    (void)state;
    write_text("a.geojsonl", "{\"type\":\"Point\",\"coordinates\":[10,50]}\n");
    assert_runs(
        "seamtile prepare -z3 -o a.lod a.geojsonl && seamtile build --shard 0/2 -o s0.mbtiles a.lod && "
        "seamtile build --shard 1/2 -A me -o s1.pmtiles a.lod");
    assert_runs("seamtile merge -o out.mbtiles s0.mbtiles s1.pmtiles");
    assert_contains(shell_output(), "s0.mbtiles and s1.pmtiles differ in their attribution");
    assert_runs("seamtile merge -f -A me -o out.mbtiles s0.mbtiles s1.pmtiles");
    assert_null(strstr(shell_output(), "differ"));
}

static void zoom_ranges_of_a_tileset_count_its_features_once(void **state) {
    (void)state;
    write_text("a.geojsonl", "{\"type\":\"Point\",\"coordinates\":[10,50]}\n");
    assert_runs("seamtile build -z2 -o low.mbtiles a.geojsonl && "
                "seamtile build -Z3 -z5 -o high.mbtiles a.geojsonl && "
                "seamtile build -Z6 -z7 -o top.mbtiles a.geojsonl && "
                "seamtile merge -o out.mbtiles low.mbtiles top.mbtiles high.mbtiles");
    assert_runs("sqlite3 out.mbtiles \"select json_extract(value, '\\$.tilestats.layers[0].count') "
                "from metadata where name = 'json'\"");
    assert_string_equal(shell_output(), "1\n");
}

static void a_layer_that_another_input_continues_gets_no_warning(void **state) {
    (void)state;
    write_text("a.geojsonl", "{\"type\":\"Point\",\"coordinates\":[10,50]}\n");
    write_text("far.geojsonl", "{\"type\":\"Point\",\"coordinates\":[-70,0]}\n");
    assert_runs("seamtile build -z5 -o low.mbtiles a.geojsonl && seamtile build -Z6 -z10 -o high.mbtiles "
                "a.geojsonl && "
                "seamtile build -Z7 -z10 -o gap.mbtiles a.geojsonl && seamtile build -Z6 -z10 -l a -o "
                "far.mbtiles far.geojsonl");
    assert_runs("seamtile merge -qo m.mbtiles low.mbtiles high.mbtiles");
    assert_string_equal(shell_output(), "");
    assert_runs("seamtile merge -qfo m.mbtiles low.mbtiles gap.mbtiles");
    assert_contains(shell_output(), "its layer a will vanish from zoom 6 on");
    assert_contains(shell_output(), "its layer a will vanish below zoom 7");
    assert_runs("seamtile merge -qfo m.mbtiles low.mbtiles far.mbtiles");
    assert_contains(shell_output(), "its layer a will vanish from zoom 6 on");
}

static void tilesets_combine_layer_by_layer(void **state) {
    (void)state;
    write_tileset("a.mbtiles", roads);
    write_tileset("b.pmtiles", (tileset){"rivers", "kind", "creek", .maxzoom = 2, .plain = true,
                                         .metadata = "{'attribution':'B'}"});
    write_tileset("c.mbtiles", (tileset){"roads", "name", "High", .maxzoom = 3, .extent = 1024,
                                         .metadata = "{'attribution':'C'}"});
    assert_runs("seamtile merge -o m.mbtiles a.mbtiles b.pmtiles c.mbtiles");
    assert_contains(
        shell_output(),
        "b.pmtiles ends at zoom 2, and the merge at 3: its layer rivers will vanish from zoom 3 on");
    assert_contains(shell_output(), "85 tiles were in several inputs");
    assert_runs("seamtile inspect m.mbtiles 0/0/0");
    assert_contains(
        shell_output(),
        FEATURE("roads", "\"kind\":\"lane\"", "-135.000000,79.171335", "-157.500000,79.171335") ",\n" FEATURE(
            "roads", "\"name\":\"High\"", "0.000000,0.000000",
            "-90.000000,0.000000") ",\n" FEATURE("rivers", "\"kind\":\"creek\"", "-135.000000,79.171335",
                                                 "-157.500000,79.171335") "\n]}");
    assert_string_equal(member_of("m.mbtiles", "name"), "'lane + creek + High'");
    assert_string_equal(member_of("m.mbtiles", "attribution"), "'B; C'");
    assert_string_equal(member_of("m.mbtiles", "vector_layers"),
                        "[{'id':'roads','minzoom':0,'maxzoom':3,'fields':{'kind':'String','name':'String'}},"
                        "{'id':'rivers','minzoom':0,'maxzoom':2,'fields':{'kind':'String'}}]");
    assert_contains(
        member_of("m.mbtiles", "tilestats"),
        "{'layerCount':2,'layers':[{'layer':'roads','count':6,'geometry':'LineString','attributeCount':2,");
}

static void fields_and_values_unite(void **state) {
    (void)state;
    write_tileset("a.mbtiles", roads);
    write_tileset("b.mbtiles",
                  (tileset){"roads", "kind", "path", .maxzoom = 3,
                            .metadata = "{'vector_layers':[7,{'id':'roads','fields':{'kind':'Number'}}],'"
                                        "tilestats':{'layers':[{'layer':'roads','count':9,"
                                        "'geometry':'Point','attributes':[{'attribute':'kind','count':2,'"
                                        "type':'number','values':[4,'lane'],'min':4}]}]}}"});
    assert_runs("seamtile merge -n Both -o m.pmtiles a.mbtiles b.mbtiles");
    assert_string_equal(member_of("m.pmtiles", "name"), "'Both'");
    assert_contains(member_of("m.pmtiles", "vector_layers"), "[{'id':'roads','fields':{'kind':'String'}}");
    assert_contains(member_of("m.pmtiles", "tilestats"),
                    "'count':12,'geometry':'Point','attributeCount':1,'attributes':"
                    "[{'attribute':'kind','count':2,'type':'mixed','values':['lane',4],'min':4}]");
}

static void neighbouring_extracts_join_without_doubles(void **state) {
    (void)state;
    write_tileset("a.mbtiles", roads);
    assert_runs(
        "seamtile extract -qo w.mbtiles --bbox -180,-90,9,90 a.mbtiles && seamtile extract -qo e.pmtiles "
        "--bbox 0,-90,180,90 a.mbtiles && seamtile merge -o m.mbtiles w.mbtiles e.pmtiles");
    assert_contains(shell_output(), "15 layers were exact repeats");
    assert_runs(
        "sqlite3 m.mbtiles \"ATTACH 'a.mbtiles' AS a; SELECT count(*) FROM tiles NATURAL JOIN a.tiles\"");
    assert_string_equal(shell_output(), "85\n");
}

static void nothing_is_dropped_in_silence(void **state) {
    (void)state;
    write_tileset("a.mbtiles", roads);
    write_tileset("b.mbtiles", (tileset){"b", "k", "v", .maxzoom = 3});
    write_tileset("p.mbtiles", (tileset){"p", "k", "v", .plain = true, .metadata = "{'format':'png'}"});
    write_tileset("q.mbtiles", (tileset){"q", "k", "v", .plain = true, .metadata = "{'format':'png'}"});
    assert_refused("seamtile merge -o out.mbtiles a.mbtiles p.mbtiles", 1, "another format");
    assert_refused("seamtile merge -o out.mbtiles p.mbtiles q.mbtiles", 1,
                   "only vector tiles can be combined");
    assert_refused("seamtile merge -fo a.mbtiles b.mbtiles a.mbtiles", 2, "also the input");
    assert_refused("seamtile merge -o out.mbtiles", 2, "name the archives");
    assert_runs("sqlite3 b.mbtiles 'INSERT INTO tiles_shallow VALUES (1, 5, 0, 1)'; seamtile merge -qo "
                "m.mbtiles [ab].mbtiles");
    assert_contains(shell_output(), "b.mbtiles: rows left out");
    assert_runs("sqlite3 b.mbtiles 'DELETE FROM metadata'; seamtile merge -qfo m.mbtiles b.mbtiles");
    assert_contains(shell_output(), "b.mbtiles has no vector_layers");
    assert_string_equal(member_of("m.mbtiles", "name"), "'tileset'");
    assert_runs("sqlite3 b.mbtiles \"UPDATE tiles_data SET tile_data = x'1a05' WHERE tile_data_id = 2\"");
    assert_refused("seamtile merge -o out.mbtiles a.mbtiles b.mbtiles", 1,
                   "b.mbtiles: tile 1/0/1: not a vector tile");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(shards_give_the_bytes_of_the_whole),
        SCRATCH_TEST(wrong_sets_of_shards_are_refused),
        SCRATCH_TEST(tilesets_combine_layer_by_layer),
        SCRATCH_TEST(shards_with_unlike_metadata_are_reported),
        SCRATCH_TEST(zoom_ranges_of_a_tileset_count_its_features_once),
        SCRATCH_TEST(a_layer_that_another_input_continues_gets_no_warning),
        SCRATCH_TEST(fields_and_values_unite),
        SCRATCH_TEST(neighbouring_extracts_join_without_doubles),
        SCRATCH_TEST(nothing_is_dropped_in_silence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
