/* Adds vertices to a layer's paths, in place. */
#include "seam/ground.h"

/* Sorts the inserts by how far along its edge each lies. */
static bool sort_along_edges(const st_point *points, st_pairs *inserts) {
    st_pairs order = {0};
    ST_TRY(st_vec_resize(&order, inserts->count));
    for (size_t i = 0; i < order.count; i++) {
        st_pair insert = inserts->at[i];
        st_point start = points[insert.key];
        double along = st_xy_along(st_seam_step(start, points[insert.value]),
                                   st_seam_step(start, points[insert.key + 1]));
        order.at[i] = (st_pair){st_seam_sort_key(0, along), i};
    }
    bool ok = st_sort(&order, NULL);
    for (size_t i = 0; i < order.count; i++)
        order.at[i] = inserts->at[order.at[i].value];
    st_vec_free(inserts);
    *inserts = order;
    return ok;
}

/* Sorts the inserts by edge and then along it, and keeps one for each place on an edge. */
static bool put_in_order(const st_point *points, st_pairs *inserts) {
    ST_TRY(sort_along_edges(points, inserts) && st_sort(inserts, NULL));
    size_t kept = 0;
    for (size_t i = 0; i < inserts->count; i++)
        if (!kept || inserts->at[i].key != inserts->at[kept - 1].key ||
            !st_point_equal(points[inserts->at[i].value], points[inserts->at[kept - 1].value]))
            inserts->at[kept++] = inserts->at[i];
    inserts->count = kept;
    return true;
}

/* `items` has `count` items of `size` bytes, and room for the inserts. `copies` is working space. */
static void spread(void *items, size_t count, size_t size, const st_pairs *inserts, void *copies) {
    char *bytes = items, *saved = copies;
    for (size_t i = 0; i < inserts->count; i++)
        memcpy(saved + i * size, bytes + inserts->at[i].value * size, size);
    for (size_t i = inserts->count, end = count; i--;) {
        size_t first = inserts->at[i].key + 1;
        memmove(bytes + (first + i + 1) * size, bytes + first * size, (end - first) * size);
        memcpy(bytes + (first + i) * size, saved + i * size, size);
        end = first;
    }
}

static void shift_paths(st_paths *paths, const st_pairs *inserts) {
    size_t done = 0;
    for (st_path *path = paths->at; path < paths->at + paths->count; path++) {
        size_t end = path->first + path->count;
        path->first += done;
        for (; done < inserts->count && inserts->at[done].key < end; done++)
            path->count++;
    }
    assert(done == inserts->count);
}

bool st_seam_add_vertices(st_seaming *s, st_pairs *inserts, uint64_t *added) {
    st_features *layer = s->layer;
    if (!inserts->count)
        return true;
    ST_TRY(put_in_order(layer->points.at, inserts));
    size_t count = layer->points.count, total = count + inserts->count;
    ST_TRY(st_check_layer_size(layer->name, layer->paths.count, total, s->error));
    ST_TRY(st_vec_reserve(&layer->points, total) &&
           (!layer->source.count || st_vec_reserve(&layer->source, total)));
    st_xy *copies = st_array_new(inserts->count, sizeof *copies);
    ST_TRY(copies);
    spread(layer->points.at, count, sizeof *layer->points.at, inserts, copies);
    layer->points.count = total;
    if (layer->source.count) {
        spread(layer->source.at, count, sizeof *layer->source.at, inserts, copies);
        layer->source.count = total;
    }
    st_array_free(copies);
    shift_paths(&layer->paths, inserts);
    *added += inserts->count;
    return true;
}
