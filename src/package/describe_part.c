#include "package/describe.h"

#include "geometry/mercator.h"

#include <math.h>

/* What is left of `e` within `box`; the east is less than the west if that is nothing. */
static st_extent clip(st_extent e, st_box box) {
    st_xy low = st_mercator_unproject(box.min_x, box.max_y),
          high = st_mercator_unproject(box.max_x, box.min_y);
    /* Projecting moved the edges by up to a centimetre, which need not show. */
    e.west = fmax(e.west, round(low.x * 1e6) / 1e6);
    e.south = fmax(e.south, round(low.y * 1e6) / 1e6);
    e.east = fmin(e.east, round(high.x * 1e6) / 1e6);
    e.north = fmin(e.north, round(high.y * 1e6) / 1e6);
    return e;
}

/* The bounds become those of all the boxes' parts within them. The centre stays if a part holds it, and else
 * goes to the middle of the largest. Returns false if there is no such part. */
static bool narrow_bounds(st_extent *extent, const st_area *area) {
    st_extent old = *extent, largest = old;
    double most = -1;
    bool centred = false;
    for (size_t i = 0; i < area->boxes.count; i++) {
        st_extent e = clip(old, area->boxes.at[i]);
        if (e.east < e.west || e.north < e.south)
            continue;
        extent->west = most < 0 ? e.west : extent->west;
        extent->south = most < 0 ? e.south : fmin(e.south, extent->south);
        extent->north = most < 0 ? e.north : fmax(e.north, extent->north);
        extent->east = e.east;
        centred = centred || st_extent_holds(e, e.center_x, e.center_y);
        double size = (e.east - e.west) * (e.north - e.south);
        largest = size > most ? e : largest;
        most = fmax(most, size);
    }
    if (!centred) {
        extent->center_x = (largest.west + largest.east) / 2;
        extent->center_y = (largest.south + largest.north) / 2;
    }
    double span = fmax(largest.east - largest.west, largest.north - largest.south);
    while (extent->center_zoom < extent->maxzoom && ldexp(span, (int)extent->center_zoom) < 360)
        extent->center_zoom++;
    return most >= 0;
}

static void remove_named(json_t *list, const char *key, const json_t *name) {
    for (size_t i = json_array_size(list); i--;)
        if (json_equal(json_object_get(json_array_get(list, i), key), name))
            json_array_remove(list, i);
}

static bool narrow_layers(json_t *layers, json_t *statistics, int least, int most) {
    for (size_t i = json_array_size(layers); i--;) {
        json_t *layer = json_array_get(layers, i);
        int low = st_metadata_zoom(layer, "minzoom"), high = st_metadata_zoom(layer, "maxzoom");
        if (low > most || (high >= 0 && high < least)) {
            remove_named(statistics, "layer", json_object_get(layer, "id"));
            json_array_remove(layers, i);
            continue;
        }
        ST_TRY(low < 0 || low >= least || st_json_set(layer, "minzoom", json_integer(least)));
        ST_TRY(high <= most || st_json_set(layer, "maxzoom", json_integer(most)));
    }
    return true;
}

bool st_describe_part(json_t *metadata, unsigned minzoom, unsigned maxzoom, const st_area *area) {
    st_extent extent = st_metadata_extent(metadata);
    json_t *tilestats = json_object_get(metadata, "tilestats"),
           *statistics = json_object_get(tilestats, "layers");
    ST_TRY(narrow_layers(json_object_get(metadata, "vector_layers"), statistics, (int)minzoom, (int)maxzoom));
    ST_TRY(!statistics ||
           st_json_set(tilestats, "layerCount", json_integer((json_int_t)json_array_size(statistics))));
    extent.minzoom = minzoom;
    extent.maxzoom = maxzoom;
    if (area->boxes.count) {
        /* The low zooms' tiles reach well past the data, so an area beside it may still have some. */
        if (!narrow_bounds(&extent, area)) {
            extent = (st_extent){minzoom, maxzoom, minzoom, -180, -90, 180, 90, 0, 0};
            narrow_bounds(&extent, area);
        }
        json_object_del(metadata, "antimeridian_adjusted_bounds");
        for (size_t i = 0; i < json_array_size(statistics); i++) /* tiles cannot tell how many are left */
            json_object_del(json_array_get(statistics, i), "count");
    }
    return st_metadata_set_extent(metadata, extent);
}
