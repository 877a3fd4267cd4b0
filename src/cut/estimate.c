/* What can be said of a build before any tile is cut. */
#include "cut/cut.h"

#include "base/parallel.h"
#include "cut/zoom.h"

/* A chosen maximum zoom makes most segments, most gaps between points, and the whole map this many units
 * long. A point has no shape to go by, so it is also placed to within about 10 m. */
enum { STEP_UNITS = 24, SPACING_UNITS = 256, MAP_UNITS = 8192, LEAST_FOR_POINTS = 10, DEEPEST_CHOICE = 14 };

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
    st_zoom zoom = st_zoom_at(e->options->maxzoom - (unsigned)item, e->options->maxzoom);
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
    st_parallel_for(options->maxzoom - options->minzoom + 1, 1, estimate_zoom, &e);
    double total = 0;
    for (size_t z = 0; z < ST_COUNT(e.tiles); z++)
        total += e.tiles[z];
    return total;
}

/* The first zoom at which `length` comes to `units` of a tile. */
static unsigned zoom_for(double length, double units) {
    unsigned z = 0;
    while (z < DEEPEST_CHOICE && ldexp(length, (int)z + ST_EXTENT_BITS - ST_WORLD_BITS) < units)
        z++;
    return z;
}

/* The zoom that does for nine in ten of those counted. */
static unsigned zoom_for_most(const size_t *counts) {
    size_t total = 0, served = 0;
    for (unsigned z = 0; z <= DEEPEST_CHOICE; z++)
        total += counts[z];
    unsigned z = 0;
    while ((served += counts[z]) * 10 < total * 9)
        z++;
    return z;
}

static unsigned zoom_for_arcs(const st_layer *layer) {
    enum { SAMPLES = 20000 };
    size_t counts[DEEPEST_CHOICE + 1] = {0};
    for (size_t i = 0; i < layer->runs.count; i += layer->runs.count / SAMPLES + 1) {
        const st_point *points = layer->points.at + layer->runs.at[i].first;
        for (uint32_t k = 1; k < layer->runs.at[i].count; k++)
            counts[zoom_for(st_box_span(st_box_of_segment(points[k - 1], points[k])), STEP_UNITS)]++;
    }
    return zoom_for_most(counts);
}

/* About the distance from a point to the nearest that lies apart from it and further east. */
static uint32_t gap_after(const st_layer *layer, size_t source_point) {
    enum { MOST_NEIGHBOURS = 1000 };
    st_point at = layer->point_features.at[source_point].at;
    uint32_t least = UINT32_MAX;
    for (size_t i = source_point + 1; i < layer->point_features.count && i < source_point + MOST_NEIGHBOURS;
         i++) {
        uint32_t gap = st_box_span(st_box_of_segment(at, layer->point_features.at[i].at));
        least = gap && gap < least ? gap : least;
    }
    return least;
}

static unsigned zoom_for_points(const st_layer *layer) {
    enum { SAMPLES = 500 };
    size_t counts[DEEPEST_CHOICE + 1] = {0};
    for (size_t i = 0; i < layer->point_features.count; i += layer->point_features.count / SAMPLES + 1) {
        unsigned z = zoom_for(gap_after(layer, i), SPACING_UNITS);
        counts[ST_MAX(z, LEAST_FOR_POINTS)]++;
    }
    return zoom_for_most(counts);
}

unsigned st_cut_choose_maxzoom(const st_layer *layers, size_t count) {
    st_box box = ST_BOX_EMPTY;
    unsigned z = 0;
    for (const st_layer *layer = layers; layer < layers + count; layer++) {
        unsigned arcs = zoom_for_arcs(layer), points = zoom_for_points(layer), most = ST_MAX(arcs, points);
        z = ST_MAX(z, most);
        box = st_box_union(box, layer->box);
    }
    unsigned whole = box.min_x <= box.max_x ? zoom_for(st_box_span(box), MAP_UNITS) : 0;
    return ST_MAX(z, whole);
}
