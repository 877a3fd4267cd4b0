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

/* Repairs and tags. */
void map_prepare(map *m);

/* Prepares if need be, and selects and cuts anew. Requires that every tile is sound and every polygon valid.
 */
void map_cut(map *m);

/* NULL if there is none. `x` and `y` count from the home tile's place at that zoom. */
const tile *tile_at(const map *m, unsigned z, int x, int y);
const GEOSGeometry *drawn_in(const tile *t, uint64_t id);

/* How many features the report says a zoom shows. */
static inline uint64_t shown_at(const map *m, unsigned z) {
    return m->report.layers.at->features[z];
}

/* The width of one unit of zoom z. */
double unit_at(const map *m, unsigned z);

/* The area that a feature covers at a zoom, outside the buffers. */
double area_drawn(const map *m, unsigned z, uint64_t id);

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

#endif
