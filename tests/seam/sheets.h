/* Layers written as WKT, seamed, and judged by GEOS. */
#ifndef TEST_SEAM_SHEETS_H
#define TEST_SEAM_SHEETS_H

#include "seam/seam.h"
#include "support/support.h"

#include <geos_c.h>

typedef enum {
    PLANE,         /* coordinates are metres, and a unit is a millimetre */
    DEGREES,       /* projected to Web Mercator */
    NATIONAL_GRID, /* metres on a plane that touches the earth at 55° north, kept as the source */
} coordinates;

typedef struct {
    coordinates coordinates;
    st_features layer;
    st_seam_options options;
    st_seam_report report;
} sheets;

/* cmocka fixtures that put an empty `sheets` in the state. */
int sheets_open(void **state);
int sheets_close(void **state);
#define sheets_test(test) cmocka_unit_test_setup_teardown(test, sheets_open, sheets_close)

void sheets_clear(sheets *s);

/* `attributes` is like "a1 b2": a letter for each key, and the rest of the word for its value. */
st_feature *add_geometry(sheets *s, uint32_t file, const char *attributes, const GEOSGeometry *geometry);
st_feature *add(sheets *s, uint32_t file, const char *attributes, const char *wkt);

/* Seams the layer, and checks that its arrays are in order. */
void seam(sheets *s);

/* Compares a PLANE layer with text like "0 0,1 0|2 0,3 0; 5 5": paths between bars, features between
 * semicolons. */
void assert_layer(const sheets *s, const char *expected);

/* A collection of a feature's lines or polygons, in units. The caller destroys it. */
GEOSGeometry *geometry_of(const sheets *s, size_t feature);

/* What the features `first` to `end` - 1 cover together. The caller destroys it. */
GEOSGeometry *union_of(const sheets *s, size_t first, size_t end);

/* Requires that the layer's polygons are valid, do not overlap, and make one polygon with `holes` holes. */
void assert_watertight(const sheets *s, int holes);

#endif
