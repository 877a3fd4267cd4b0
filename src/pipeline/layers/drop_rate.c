#include "pipeline/layers/drop_rate.h"

#include "base/sort.h"

#include <math.h>

/* In Z-order the points of any tile are consecutive. */
bool st_count_fullest_tiles(const st_layer *layer, st_fullest_tiles *fullest) {
    st_pairs order = {0};
    bool ok = st_vec_resize(&order, layer->point_features.count);
    for (size_t i = 0; ok && i < order.count; i++) {
        st_point at = layer->point_features.at[i].at;
        order.at[i] = (st_pair){st_z_order((uint32_t)at.x, (uint32_t)at.y), 0};
    }
    ok = ok && st_sort(&order, NULL);
    *fullest = (st_fullest_tiles){{order.count}};
    for (unsigned z = 1; ok && z <= ST_MAX_ZOOM; z++)
        for (size_t i = 0, first = 0; i < order.count; i++) {
            if ((order.at[i].key ^ order.at[first].key) >> 2 * (ST_WORLD_BITS - z))
                first = i;
            fullest->points[z] = ST_MAX(fullest->points[z], i + 1 - first);
        }
    st_vec_free(&order);
    return ok;
}

double st_least_drop_rate(const st_fullest_tiles *fullest, double most, unsigned base_zoom) {
    double rate = 1;
    for (unsigned z = 0; z < base_zoom; z++)
        rate = fmax(rate, pow((double)fullest->points[z] / most, 1.0 / (base_zoom - z)));
    return rate;
}

unsigned st_least_base_zoom(const st_fullest_tiles *fullest, double most, double rate, unsigned maxzoom) {
    unsigned z = 0;
    while (z < maxzoom && ((double)fullest->points[z] > most || st_least_drop_rate(fullest, most, z) > rate))
        z++;
    return z;
}
