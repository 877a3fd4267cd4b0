/* A pass over the positions of a GPX file. GDAL drops a point that lacks one in silence, and reads as much of
 * a malformed number as it can, so that 45,5 is 45. */
#include "read/number.h"
#include "read/plugins/gdal_module.h"
#include "read/plugins/gdal_xml.h"

#include <cpl_string.h>

typedef struct {
    st_xml_pass pass;
    unsigned depth;
    uint64_t waypoints, vertices; /* without a position */
} checker;

static bool check_number(const checker *c, const char *name, const char *text) {
    st_value number;
    return !*text || st_number_of_text(st_text_trim(st_text_of(text)), '.', &number) ||
           st_xml_refuse(&c->pass, CPLSPrintf("%s=\"%.*s\" is not a number; write decimal degrees with a "
                                              "point, as in 45.5",
                                              name, st_text_fit(text, 40), text));
}

static void XMLCALL start_element(void *user, const char *name, const char **attributes) {
    /* At each depth: gpx/wpt, gpx/rte/rtept and gpx/trk/trkseg/trkpt. */
    static const char *const points[] = {"", "wpt", "rtept", "trkpt"};
    checker *c = user;
    unsigned depth = c->depth++;
    if (depth >= ST_COUNT(points) || strcmp(st_xml_local_name(name), points[depth]) != 0)
        return;
    const char *lat = st_xml_attribute(attributes, "lat"), *lon = st_xml_attribute(attributes, "lon");
    if (!check_number(c, "lat", lat) || !check_number(c, "lon", lon))
        st_xml_stop(&c->pass);
    *(depth == 1 ? &c->waypoints : &c->vertices) += !*lat || !*lon;
}

static void XMLCALL end_element(void *user, const char *name) {
    (void)name;
    ((checker *)user)->depth--;
}

bool st_gpx_check(st_gdal_file *f, st_error *error) {
    checker c = {.pass = {.start = start_element, .end = end_element}};
    return st_xml_run(&c.pass, f->path, error) &&
           st_records_tally(&f->records, ST_TALLY_NO_GEOMETRY, c.waypoints) &&
           st_records_tally(&f->records, ST_TALLY_NO_POSITION, c.vertices);
}
