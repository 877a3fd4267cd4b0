/* Paths and headers, as tables. */
#include "serve/http/parse.h"
#include "serve/routes/route.h"
#include "support/support.h"

#include <stdio.h>
#include <string.h>

/* Valid until the next call. */
static st_request with(const char *name, const char *value) {
    static st_request_parser parser;
    char text[256];
    size_t size,
        length = (size_t)snprintf(text, sizeof text, "GET / HTTP/1.1\r\n%s: %s\r\n\r\n", name, value);
    st_request request;
    for (size_t given = 0; given <= length; given++) {
        assert_int_equal(st_request_parse(&parser, (st_slice){(uint8_t *)text, given}, &request, &size),
                         ST_HTTP_OK);
        assert_int_equal(size, given == length ? length : 0);
    }
    return request;
}

static void paths_lead_to_their_routes(void **state) {
    (void)state;
    static const struct {
        const char *path;
        st_route_kind kind;
        const char *name;
    } cases[] = {{"/", ST_ROUTE_INDEX, ""},
                 {"/?a=/b/", ST_ROUTE_INDEX, ""},
                 {"/health", ST_ROUTE_HEALTH, ""},
                 {"/health/", ST_ROUTE_MAP, "health"},
                 {"/catalog.json", ST_ROUTE_TILEJSON, "catalog"},
                 {"/a.b.json?c.json", ST_ROUTE_TILEJSON, "a.b"},
                 {"/_viewer/style.json", ST_ROUTE_STYLE, "_viewer"},
                 {"/_viewer/map.js", ST_ROUTE_ASSET, "map.js"},
                 {"/a+%2b%C3%a9", ST_ROUTE_REDIRECT, "a++\xc3\xa9"},
                 {"/a/b/_viewer/map.js", ST_ROUTE_ASSET, "map.js"},
                 {"/a/b/", ST_ROUTE_MAP, "a/b"},
                 {"/a/b/style.json", ST_ROUTE_STYLE, "a/b"},
                 {"/a/b.pmtiles", ST_ROUTE_ARCHIVE, "a/b"},
                 {"/a/1/0/0/0", ST_ROUTE_TILE, "a/1"},
                 {"/0/0/0", ST_ROUTE_TILE, ""},
                 {"/2024/0/0/0.png", ST_ROUTE_TILE, "2024"}};
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        st_route route;
        st_route_parse(cases[i].path, NULL, &route);
        assert_int_equal(route.kind, cases[i].kind);
        assert_string_equal(route.name, cases[i].name);
    }
    st_route route;
    st_route_parse("/a/29/536870911/7.mvt?x", NULL, &route);
    assert_true(route.kind == ST_ROUTE_TILE && route.address.z == 29 && route.address.x == 536870911 &&
                route.address.y == 7);
    assert_string_equal(route.extension, "mvt");
}

static st_route_kind kind_of(const char *path, const char *prefix) {
    st_route route;
    st_route_parse(path, prefix, &route);
    return route.kind;
}

static void other_paths_lead_nowhere(void **state) {
    (void)state;
    char too_long[ST_MAX_ROUTE + 8];
    snprintf(too_long, sizeof too_long, "/%0*d/", ST_MAX_ROUTE, 0);
    const char *invalid[] = {"", "*", "//", "/a%", "/a%4/", "/%zz/", "/%00/", "//1/0/0", too_long};
    for (size_t i = 0; i < ST_COUNT(invalid); i++)
        if (kind_of(invalid[i], NULL) != ST_ROUTE_UNKNOWN)
            fail_msg("%s has a route", invalid[i]);
    const char *no_tiles[] = {"/1/2/0",
                              "/1/0/2",
                              "/30/0/0",
                              "/1/-1/0",
                              "/1/+1/0",
                              "/1/0/",
                              "/1/0/0.",
                              "/1/0/0/",
                              "/0/0",
                              "/1/4294967296/0",
                              "/1/18446744073709551616/0"};
    for (size_t i = 0; i < ST_COUNT(no_tiles); i++)
        if (kind_of(no_tiles[i], NULL) == ST_ROUTE_TILE)
            fail_msg("%s is a tile", no_tiles[i]);
}

static void a_prefix_ends_at_a_slash(void **state) {
    (void)state;
    assert_int_equal(kind_of("/t/catalog", "/t/"), ST_ROUTE_CATALOG);
    assert_int_equal(kind_of("/t/", "/t"), ST_ROUTE_INDEX);
    assert_int_equal(kind_of("/t?a", "/t/"), ST_ROUTE_PREFIX);
    assert_int_equal(kind_of("/catalog", "/"), ST_ROUTE_CATALOG);
    assert_int_equal(kind_of("/health", "/h"), ST_ROUTE_HEALTH);
    assert_int_equal(kind_of("/tt/catalog", "/t"), ST_ROUTE_UNKNOWN);
    assert_int_equal(kind_of("/catalog", "/t"), ST_ROUTE_UNKNOWN);
}

static void gzip_is_sent_only_if_accepted(void **state) {
    (void)state;
    const char *yes[] = {"gzip", "GZip",          "br, gzip;q=0.001", "deflate,x-gzip",
                         "*",    "br;q=0, *;q=1", "*;q=0,gzip"};
    const char *no[] = {"",     ",", "identity", "gzipped", "gzip;q=0", "gzip ; Q=0.000, br", "*, gzip;q=0",
                        "*;q=0"};
    for (size_t i = 0; i < ST_COUNT(yes) + ST_COUNT(no); i++) {
        const char *value = i < ST_COUNT(yes) ? yes[i] : no[i - ST_COUNT(yes)];
        st_request request = with("ACCEPT-encoding", value);
        if (st_request_accepts_gzip(&request) != (i < ST_COUNT(yes)))
            fail_msg("Accept-Encoding: %s", value);
    }
}

static void ranges_of_ten_bytes(void **state) {
    (void)state;
    static const struct {
        const char *value;
        st_range range;
        size_t first, count;
    } cases[] = {{"bytes=0-0", ST_RANGE_PART, 0, 1},
                 {"bytes=4-", ST_RANGE_PART, 4, 6},
                 {"bytes=4-99999999999999999999999", ST_RANGE_PART, 4, 6},
                 {"bytes=-3", ST_RANGE_PART, 7, 3},
                 {"bytes=-30", ST_RANGE_PART, 0, 10},
                 {"bytes=10-", ST_RANGE_OUTSIDE},
                 {"bytes=-0", ST_RANGE_OUTSIDE},
                 {"bytes=5-4"},
                 {"bytes=-"},
                 {"bytes="},
                 {"bytes=0-1,3-4"},
                 {"lines=0-1"}};
    size_t first, count;
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        st_request request = with("Range", cases[i].value);
        assert_int_equal(st_request_range(&request, "\"a\"", 10, &first, &count), cases[i].range);
        assert_true(cases[i].range != ST_RANGE_PART || (first == cases[i].first && count == cases[i].count));
        request.headers[ST_HEADER_IF_RANGE] = "\"b\"";
        assert_int_equal(st_request_range(&request, "\"a\"", 10, &first, &count), ST_RANGE_WHOLE);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(paths_lead_to_their_routes), cmocka_unit_test(other_paths_lead_nowhere),
        cmocka_unit_test(a_prefix_ends_at_a_slash),   cmocka_unit_test(gzip_is_sent_only_if_accepted),
        cmocka_unit_test(ranges_of_ten_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
