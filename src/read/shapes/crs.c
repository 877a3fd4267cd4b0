#include "read/shapes/crs.h"

#include "read/files/text.h"

#include <math.h>
#include <stdio.h>

enum { KEPT_TRANSFORMS = 64 };

bool st_crs_is_wgs84(const char *name) {
    /* As a .prj has it. A definition that starts so may still be in other units than degrees. */
    bool is_prj =
        (!strncmp(name, "GEOGCS[\"GCS_WGS_1984\",", 22) || !strncmp(name, "GEOGCS[\"WGS 84\",", 16)) &&
        strcasestr(name, "UNIT[\"degree\"");
    return !*name || is_prj ||
           st_text_is_among(st_text_of(name),
                            "epsg:4326 urn:ogc:def:crs:ogc:1.3:crs84 4326 epsg:4979 wgs84 crs84 ogc:crs84 "
                            "urn:ogc:def:crs:ogc::crs84 urn:ogc:def:crs:epsg::4326 "
                            "urn:ogc:def:crs:epsg::4979 http://www.opengis.net/def/crs/ogc/1.3/crs84");
}

static bool add_transform(st_projector *p, const char *crs, uint32_t *number, st_error *error) {
    char code[32];
    bool bare_code = !crs[strspn(crs, "0123456789")] && snprintf(code, sizeof code, "EPSG:%s", crs) > 0;
    if (p->transforms.count == KEPT_TRANSFORMS)
        st_projector_free(p);
    p->plugin = st_plugin_load("proj", "reprojecting", error);
    ST_TRY(p->plugin && st_vec_room(&p->transforms, 1));
    void *transform = p->plugin->open(bare_code ? code : crs, error);
    ST_TRY(transform);
    if (!st_dictionary_add(&p->names, crs, strlen(crs), number)) {
        p->plugin->close(transform);
        return false;
    }
    return st_vec_push(&p->transforms, transform);
}

bool st_projector_to_degrees(st_projector *p, const char *crs, st_xy *points, size_t count, st_error *error) {
    uint32_t number = st_dictionary_find(&p->names, crs, strlen(crs));
    ST_TRY(number != ST_NONE || add_transform(p, crs, &number, error));
    p->last = p->transforms.at[number];
    p->lacks_shift = !p->plugin->to_degrees(p->last, points, count);
    return true;
}

bool st_projector_try(const st_projector *p, st_xy point, st_xy *degrees) {
    p->plugin->to_degrees(p->last, &point, 1);
    ST_TRY(isfinite(point.x) && isfinite(point.y));
    *degrees = point;
    return true;
}

/* Looks a short step away on each side, and then bisects the step that led onto the map. A step east or west
 * comes first, since on most world maps it keeps the latitude. */
bool st_projector_find_rim(const st_projector *p, st_xy point, st_xy *degrees) {
    enum { BISECTIONS = 30 };
    static const st_xy ways[] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}, {-1, -1}, {1, -1}, {-1, 1}, {1, 1}};
    double step = 1e-7 * hypot(point.x, point.y); /* a metre or two on a world map */
    for (size_t i = 0; isfinite(step) && i < ST_COUNT(ways); i++) {
        st_xy outside = point, inside = {point.x + step * ways[i].x, point.y + step * ways[i].y};
        if (!st_projector_try(p, inside, degrees))
            continue;
        for (int round = 0; round < BISECTIONS; round++) {
            st_xy middle = {(outside.x + inside.x) / 2, (outside.y + inside.y) / 2};
            *(st_projector_try(p, middle, degrees) ? &inside : &outside) = middle;
        }
        return true;
    }
    return false;
}

bool st_projector_pole_is_point(const st_projector *p, double latitude) {
    return p->plugin->pole_is_point(p->last, latitude);
}

void st_projector_free(st_projector *p) {
    for (size_t i = 0; i < p->transforms.count; i++)
        p->plugin->close(p->transforms.at[i]);
    p->last = NULL;
    st_vec_free(&p->transforms);
    st_dictionary_free(&p->names);
}
