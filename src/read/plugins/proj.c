/* The PROJ module. */
#include "read/files/text.h"
#include "read/plugin.h"

#include <math.h>
#include <proj.h>
#include <string.h>

typedef struct {
    PJ_CONTEXT *context;
    PJ *operation;
    bool lacks_shift;
} transform;

static void close_transform(void *handle) {
    transform *t = handle;
    proj_destroy(t->operation);
    proj_context_destroy(t->context);
    free(t);
}

static void ignore_message(void *user, int level, const char *message) {
    (void)user, (void)level, (void)message;
}

/* PROJ takes any other text for part of a name, and picks a system that has it: "foo" is Amersfoort. */
static bool is_definition(const char *crs) {
    return strpbrk(crs, ":[{") || strstr(crs, "proj=");
}

static bool is_horizontal(const PJ *crs) {
    PJ_TYPE type = proj_get_type(crs);
    return proj_is_crs(crs) && type != PJ_TYPE_GEOCENTRIC_CRS && type != PJ_TYPE_VERTICAL_CRS &&
           type != PJ_TYPE_ENGINEERING_CRS && type != PJ_TYPE_TEMPORAL_CRS;
}

/* Without a known shift between the datums PROJ applies none, which it calls a ballpark transformation. On
 * the ellipsoids of WGS 84 and GRS 80 that is good to a metre or two. With a choice of operations it has no
 * type. */
static bool lacks_shift(PJ_CONTEXT *context, const PJ *from, const PJ *operation) {
    const double wgs84_radius = 6378137;
    double radius = wgs84_radius;
    if (proj_get_type(operation) == PJ_TYPE_UNKNOWN ||
        !proj_coordoperation_has_ballpark_transformation(context, operation))
        return false;
    PJ *ellipsoid = proj_get_ellipsoid(context, from);
    if (ellipsoid)
        proj_ellipsoid_get_parameters(context, ellipsoid, &radius, NULL, NULL, NULL);
    proj_destroy(ellipsoid);
    return fabs(radius - wgs84_radius) > 1;
}

static bool make_operation(transform *t, const char *crs, st_error *error) {
    st_bytes text = {0};
    bool proj_string = !strpbrk(crs, "[{") && strchr(crs, '=') && !strstr(crs, "type=crs");
    ST_TRY(st_bytes_format(&text, "%s%s", crs, proj_string ? " +type=crs" : ""));
    PJ *from = is_definition(crs) ? proj_create(t->context, (char *)text.at) : NULL;
    PJ *to = proj_create(t->context, "EPSG:4326");
    PJ *operation = from && to && is_horizontal(from)
                        ? proj_create_crs_to_crs_from_pj(t->context, from, to, NULL, NULL)
                        : NULL;
    /* Files put east before north, whatever the system's definition says. */
    t->operation = operation ? proj_normalize_for_visualization(t->context, operation) : NULL;
    t->lacks_shift = operation && lacks_shift(t->context, from, operation);
    if (!to)
        st_error_set(error, ST_ERROR_IO, "PROJ cannot read its database, proj.db; install proj-data");
    else if (!t->operation)
        st_error_set(
            error, ST_ERROR_INPUT, "the coordinate system \"%.*s\" %s; name one with -s, as in -s EPSG:27700",
            st_text_fit(crs, 100), crs, from ? "does not lead to longitudes and latitudes" : "is not known");
    proj_destroy(operation);
    proj_destroy(to);
    proj_destroy(from);
    st_vec_free(&text);
    return t->operation;
}

static void *open_transform(const char *crs, st_error *error) {
    transform *t = calloc(1, sizeof *t);
    if (!t)
        return NULL;
    t->context = proj_context_create();
    if (t->context) {
        proj_log_func(t->context, NULL, ignore_message);
        proj_context_set_enable_network(t->context, 0);
        if (make_operation(t, crs, error))
            return t;
    }
    close_transform(t);
    return NULL;
}

/* HUGE_VAL says that the points have no epoch. */
static bool to_degrees(void *handle, st_xy *points, size_t count) {
    const transform *t = handle;
    double epoch = HUGE_VAL;
    proj_errno_reset(t->operation);
    proj_trans_generic(t->operation, PJ_FWD, &points->x, sizeof *points, count, &points->y, sizeof *points,
                       count, NULL, 0, 0, &epoch, 0, 1);
    return !t->lacks_shift;
}

/* The distance, in the system's units, between two opposite meridians. */
static double width_at(const transform *t, double latitude) {
    PJ_COORD west = proj_trans(t->operation, PJ_INV, proj_coord(-90, latitude, 0, HUGE_VAL));
    PJ_COORD east = proj_trans(t->operation, PJ_INV, proj_coord(90, latitude, 0, HUGE_VAL));
    return hypot(east.xy.x - west.xy.x, east.xy.y - west.xy.y);
}

static bool pole_is_point(void *handle, double latitude) {
    const transform *t = handle;
    proj_errno_reset(t->operation);
    return width_at(t, latitude) < width_at(t, copysign(89, latitude)) / 100;
}

ST_PLUGIN_EXPORT const st_proj_plugin seamtile_plugin = {SEAMTILE_VERSION, open_transform, to_degrees,
                                                         pole_is_point, close_transform};
