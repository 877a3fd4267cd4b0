/* Small maps that are built in memory, decoded again, and judged by GEOS.
 *
 * Coordinates, going in and coming out, are in tile units of the top zoom, from the corner of the `home`
 * tile. */
#ifndef TEST_MAPS_H
#define TEST_MAPS_H

#include "cut/cut.h"
#include "select/select.h"
#include "support/support.h"
#include "topology/repair.h"

#include <geos_c.h>

typedef struct {
    uint64_t id; /* the feature's number */
    st_kind kind;
    GEOSGeometry *geometry; /* always a multi-geometry */
    double value, points;   /* its attributes "value", or 0, and "point_count", or 1 */
} drawn;

typedef struct {
    unsigned z;
    uint32_t x, y, extent;
    size_t size;
    uint64_t hash;
    double west, north, width;
    ST_VEC(drawn) features;
} tile;

typedef struct {
    st_point home;
    st_cut_options options;
    unsigned threads;
    int method; /* st_method */
    double threshold;
    st_features source;
    st_repair_report repairs;
    st_layer layer;
    st_steering steering;
    st_select_report selected;
    st_cut_report report;
    ST_VEC(tile) tiles;
} map;

/* For the zooms 0 to `maxzoom`, with its home in the middle of the world. */
map map_open(unsigned maxzoom);
void map_close(map *m);

/* Adds a feature, and then paths to the last feature. A ring is closed if it is not. */
st_feature *add_feature(map *m, st_kind kind);
void add_path(map *m, const st_xy *points, size_t count, bool hole);

/* Adds a feature from text like "0 0,9 0,9 9|1 1,2 1,2 2". In a polygon, "|" starts a hole and ";" a shell.
 */
st_feature *add(map *m, st_kind kind, const char *text);

/* Gives the last feature one attribute, "value". Call it before any other attribute is added. */
enum { VALUE_KEY = 0 };
void set_value(map *m, st_value value);

static inline void set_number(map *m, uint64_t number) {
    set_value(m, (st_value){ST_VALUE_UNSIGNED, .whole = number});
}

/* Repairs and tags. */
void map_prepare(map *m);

/* Selects anew, in a map that is prepared. */
bool map_select(map *m, st_error *error);

/* Prepares if need be, and selects and cuts anew. Requires that every tile is sound, that every polygon is
 * valid, and that the report counts the features that the tiles hold. */
void map_cut(map *m);

/* The same with a size limit, which the selection alone must keep. It gives the home tile. */
const tile *cut_within(map *m, size_t limit);

/* NULL if there is none. `x` and `y` count from the home tile's place at that zoom. */
const tile *tile_at(const map *m, unsigned z, int x, int y);
const GEOSGeometry *drawn_in(const tile *t, uint64_t id);

/* How many features the report says a zoom shows. */
static inline uint64_t shown_at(const map *m, unsigned z) {
    return m->report.layers.at->features[z];
}

/* For each feature, a bit for each zoom that has it in some tile. The caller frees it. */
uint32_t *list_zooms(const map *m);

/* Requires that what one zoom shows, the next shows too, unless the feature's own zooms end there. */
void assert_nothing_vanishes(const map *m);

/* The width of one unit of zoom z. */
double unit_at(const map *m, unsigned z);

/* The area that a feature covers at a zoom, outside the buffers. */
double area_drawn(const map *m, unsigned z, uint64_t id);

/* The same for all features with a "value". */
double area_of_value(const map *m, unsigned z, double value);

/* The distance from a place to the nearest vertex that a geometry has. */
double distance_to_vertex(const GEOSGeometry *geometry, st_xy place);
double distance_to(const GEOSGeometry *geometry, st_xy place);

/* Each segment as two points. The caller frees them. */
typedef ST_VEC(st_xy) places;
void list_segments(const GEOSGeometry *geometry, places *out);

/* Requires that no two segments in any tile cross. */
void assert_no_crossings(const map *m);

/* Requires that no polygons overlap, and that they cover the box to within `margin` units of its edge. */
void assert_covered(const map *m, st_xy least, st_xy most, double margin);

void assert_no_overlaps(const map *m);

#endif
