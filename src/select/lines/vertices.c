/* Strokes are traced many times, in an order that has nothing to do with the model's. So their vertices are
 * copied out once, and the copy shrinks as the strokes are thinned. */
#include "select/lines/strokes.h"

static bool copy_arc(const st_thinning *t, uint32_t arc, uint32_t least_tag, bool is_first,
                     st_stroke_vertices *out) {
    const st_layer *layer = t->layer;
    size_t first = st_arc_first(&layer->arcs.at[arc]);
    if (is_first || layer->tags.at[first] >= least_tag)
        ST_TRY(st_vec_push(
            out, (st_stroke_vertex){layer->points.at[first], layer->tags.at[first] | ST_STARTS_ARC}));
    for (uint32_t i = t->first_runs.at[arc]; i < t->first_runs.at[arc + 1]; i++) {
        const st_run *run = &layer->runs.at[i];
        for (size_t v = ST_MAX(st_run_first(run), first + 1); run->tag >= least_tag && v < st_run_end(run);
             v++)
            ST_TRY(layer->tags.at[v] < least_tag ||
                   st_vec_push(out, (st_stroke_vertex){layer->points.at[v], layer->tags.at[v]}));
    }
    return true;
}

static bool copy_lines(const st_thinning *t, st_thinning_pool *pool, uint32_t least_tag) {
    ST_TRY(st_vec_resize(&pool->line_starts, pool->lines.count + 1));
    for (size_t i = 0; i < pool->lines.count; i++) {
        const st_chain *chain = &t->layer->chains.at[pool->lines.at[i]];
        pool->line_starts.at[i] = pool->vertices.count;
        for (uint32_t k = 0; k < chain->link_count; k++)
            ST_TRY(
                copy_arc(t, t->layer->links.at[chain->first_link + k].arc, least_tag, !k, &pool->vertices));
    }
    st_vec_last(&pool->line_starts) = pool->vertices.count;
    return true;
}

static void filter_lines(st_thinning_pool *pool, uint32_t least_tag) {
    st_stroke_vertex *vertices = pool->vertices.at;
    uint64_t *starts = pool->line_starts.at, kept = 0;
    for (const st_stroke *stroke = pool->strokes.at; stroke < pool->strokes.at + pool->strokes.count;
         stroke++) {
        for (uint32_t line = stroke->first; line < stroke->first + stroke->count; line++) {
            uint64_t first = starts[line], end = stroke->gone ? first : starts[line + 1];
            starts[line] = kept;
            for (uint64_t v = first; v < end; v++) {
                vertices[kept] = vertices[v];
                kept += v == first || (vertices[v].tag & ~ST_STARTS_ARC) >= least_tag;
            }
        }
    }
    pool->vertices.count = st_vec_last(&pool->line_starts) = kept;
}

bool st_filter_strokes(const st_thinning *t, st_thinning_pool *pool, uint32_t least_tag) {
    if (!pool->line_starts.count)
        return copy_lines(t, pool, least_tag);
    filter_lines(pool, least_tag);
    return true;
}
