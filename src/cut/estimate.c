/* Estimates the number of tiles before any is cut. */
#include "cut/cut.h"

#include "base/parallel.h"
#include "model/zoom.h"

#define WORLD (2.0 * ST_WORLD_EDGE)

/* Twice the signed area between an arc and the equator, from a few of its vertices. Whatever numbers
 * they hold do no harm, so a model file need not be checked for this. */
static double area_under(const st_layer *layer, const st_arc *arc) {
    enum { STEPS = 16 };
    const st_point *points = layer->points.at + arc->first;
    uint32_t last = arc->count - 1, step = (last + STEPS - 1) / STEPS;
    double area = 0;
    for (uint32_t i = 0; i < last; i += step) {
        st_point a = points[i], b = points[ST_MIN(i + step, last)];
        area += ((double)a.x - b.x) * ((double)a.y + b.y);
    }
    return area;
}

/* The share of the world that the layer's polygons fill at a zoom, from a few vertices of each arc. */
static double filled_share(const st_layer *layer, const st_zoom *zoom) {
    double area = 0;
    for (size_t i = 0; i < layer->links.count; i++) {
        const st_link *link = &layer->links.at[i];
        const st_feature *feature = &layer->features.at[st_link_feature(layer, (uint32_t)i)];
        if (feature->kind == ST_POLYGON && (double)feature->size * (double)zoom->tiles > 4 * WORLD &&
            st_zoom_shows(zoom, feature->minzoom, feature->maxzoom))
            area += (link->reversed ? -1 : 1) * area_under(layer, &layer->arcs.at[link->arc]);
    }
    return fabs(area) / 2 / (WORLD * WORLD);
}

static double tiles_of_layer(const st_layer *layer, const st_zoom *zoom) {
    double per_unit = (double)zoom->tiles / WORLD, tiles = (double)layer->point_features.count;
    for (size_t i = 0; i < layer->runs.count; i++) {
        const st_run *run = &layer->runs.at[i];
        if (st_zoom_shows(zoom, layer->arcs.at[run->arc].minzoom, layer->arcs.at[run->arc].maxzoom))
            tiles += ((double)run->box.max_x - run->box.min_x + run->box.max_y - run->box.min_y) * per_unit;
    }
    tiles += filled_share(layer, zoom) * (double)zoom->tiles * (double)zoom->tiles;
    double columns = ((double)layer->box.max_x - layer->box.min_x) * per_unit + 1;
    double rows = ((double)layer->box.max_y - layer->box.min_y) * per_unit + 1;
    return ST_MIN(tiles + 1, columns * rows);
}

typedef struct {
    const st_cut_options *options;
    double tiles[ST_MAX_ZOOM + 1];
} estimate;

static bool estimate_zoom(void *context, size_t item, size_t end, unsigned worker) {
    (void)end, (void)worker;
    estimate *e = context;
    st_zoom zoom = st_zoom_at(&e->options->tiling, e->options->tiling.maxzoom - (unsigned)item);
    double tiles = 0;
    for (size_t i = 0; i < e->options->layer_count; i++) {
        const st_layer *layer = &e->options->layers[i];
        if (st_zoom_shows(&zoom, layer->minzoom, layer->maxzoom) && layer->box.min_x <= layer->box.max_x)
            tiles += tiles_of_layer(layer, &zoom);
    }
    e->tiles[zoom.z] = ST_MIN(tiles, (double)zoom.tiles * (double)zoom.tiles);
    return true;
}

double st_cut_estimate_tiles(const st_cut_options *options) {
    estimate e = {.options = options};
    st_parallel_for(options->tiling.maxzoom - options->tiling.minzoom + 1, 1, estimate_zoom, &e);
    double total = 0;
    for (size_t z = 0; z < ST_COUNT(e.tiles); z++)
        total += e.tiles[z];
    return total;
}
