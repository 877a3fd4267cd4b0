/* Estimates the number of tiles before any is cut. */
#include "cut/cut.h"

#include "model/zoom.h"

#define WORLD (2.0 * ST_WORLD_EDGE)

/* Twice the signed area between an arc and the equator, from a few of its vertices. Whatever numbers
 * they hold do no harm, so a model file need not be checked for this. */
static double area_under(const st_layer *layer, const st_arc *arc) {
    enum { STEPS = 16 };
    const st_point *points = layer->points.at + st_arc_first(arc);
    uint32_t last = arc->count - 1, step = (last + STEPS - 1) / STEPS;
    double area = 0;
    for (uint32_t i = 0; i < last; i += step) {
        st_point a = points[i], b = points[ST_MIN(i + step, last)];
        area += ((double)a.x - b.x) * ((double)a.y + b.y);
    }
    return area;
}

/* For each zoom, how much a quantity exceeds that of the zoom before. So one pass serves all zooms. */
typedef struct {
    double steps[ST_MAX_ZOOM + 2];
} by_zoom;

static void add_to_zooms(by_zoom *sums, unsigned minzoom, unsigned maxzoom, double amount) {
    maxzoom = ST_MIN(maxzoom, ST_MAX_ZOOM);
    if (minzoom > maxzoom)
        return;
    sums->steps[minzoom] += amount;
    sums->steps[maxzoom + 1] -= amount;
}

static double sum_at(const by_zoom *sums, unsigned z) {
    double sum = 0;
    for (unsigned i = 0; i <= z; i++)
        sum += sums->steps[i];
    return sum;
}

/* Twice the area of the polygons that are over four tiles wide, from a few vertices of each arc. */
static by_zoom measure_fills(const st_layer *layer, unsigned maxzoom) {
    by_zoom areas = {0};
    for (const st_feature *feature = layer->features.at; feature < layer->features.at + layer->features.count;
         feature++) {
        if (feature->kind != ST_POLYGON || ldexp(feature->size, (int)maxzoom) <= 4 * WORLD)
            continue;
        unsigned first_zoom = (unsigned)ilogb(4 * WORLD / feature->size) + 1;
        double area = 0;
        for (uint32_t i = 0; i < feature->chain_count; i++) {
            const st_chain *chain = &layer->chains.at[feature->first_chain + i];
            for (const st_link *link = layer->links.at + chain->first_link;
                 link < layer->links.at + chain->first_link + chain->link_count; link++)
                area += (link->reversed ? -1 : 1) * area_under(layer, &layer->arcs.at[link->arc]);
        }
        add_to_zooms(&areas, ST_MAX(first_zoom, feature->minzoom), feature->maxzoom, area);
    }
    return areas;
}

/* How far the arcs run east and south together, in world units. */
static by_zoom measure_arcs(const st_layer *layer) {
    by_zoom lengths = {0};
    for (size_t i = 0; i < layer->runs.count; i++) {
        const st_run *run = &layer->runs.at[i];
        add_to_zooms(&lengths, layer->arcs.at[run->arc].minzoom, layer->arcs.at[run->arc].maxzoom,
                     (double)run->box.max_x - run->box.min_x + run->box.max_y - run->box.min_y);
    }
    return lengths;
}

static void add_layer(const st_layer *layer, const st_tiling *tiling, double *totals) {
    by_zoom areas = measure_fills(layer, tiling->maxzoom), lengths = measure_arcs(layer);
    for (unsigned z = ST_MAX(tiling->minzoom, layer->minzoom); z <= ST_MIN(tiling->maxzoom, layer->maxzoom);
         z++) {
        double per_unit = ldexp(1 / WORLD, (int)z);
        double tiles = (double)layer->point_features.count + sum_at(&lengths, z) * per_unit +
                       fabs(sum_at(&areas, z)) / 2 * per_unit * per_unit;
        double columns = ((double)layer->box.max_x - layer->box.min_x) * per_unit + 1;
        double rows = ((double)layer->box.max_y - layer->box.min_y) * per_unit + 1;
        totals[z] += ST_MIN(tiles + 1, columns * rows);
    }
}

double st_cut_estimate_tiles(const st_cut_options *options) {
    double totals[ST_MAX_ZOOM + 1] = {0}, total = 0;
    for (const st_layer *layer = options->layers; layer < options->layers + options->layer_count; layer++)
        if (layer->box.min_x <= layer->box.max_x)
            add_layer(layer, &options->tiling, totals);
    for (int z = 0; z <= ST_MAX_ZOOM; z++)
        total += fmin(totals[z], ldexp(1, 2 * z));
    return total;
}
