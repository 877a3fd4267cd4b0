/* A job guards a *part* of the layer: its own bundles, and those whose triangles may hold their vertices.
 * Vertices that are raised there may lie in the triangles of yet other bundles, which the next round adds. */
#include "base/bits.h"
#include "geometry/rtree.h"
#include "tag/shards/files.h"

typedef struct {
    st_bundle_set *set;
    const st_bundle_reaches *reaches;
    st_rtree tree; /* of their boxes */
    st_u32s found;
    st_ranked_part part;
    st_u32s members;  /* the part's bundles, in its order */
    uint32_t *rounds; /* for each bundle of the set, the round that added it, or 0 */
    uint32_t round;
    st_u64s dirty, raised; /* a bit for each vertex of the part: in this round, and in any */
} part_guard;

static bool add_bundle(part_guard *g, uint32_t number) {
    g->rounds[number] = g->round;
    return st_vec_push(&g->members, number) && st_ranked_part_add(&g->part, g->set, number);
}

/* Makes room for the whole part, with the new bits clear. */
static bool widen_bits(const part_guard *g, st_u64s *bits) {
    while (bits->count <= g->part.layer.points.count / 64)
        ST_TRY(st_vec_push(bits, 0));
    return true;
}

/* Adds the bundles that may reach `box`, and sets `is_new` if this round has added any of those. */
static bool add_bundles_at(part_guard *g, st_box box, bool *is_new) {
    g->found.count = 0;
    ST_TRY(st_rtree_search(&g->tree, box, &g->found));
    for (size_t i = 0; i < g->found.count; i++) {
        uint32_t number = g->reaches->at[g->found.at[i]].bundle;
        ST_TRY(g->rounds[number] || add_bundle(g, number));
        *is_new |= g->rounds[number] == g->round;
    }
    return true;
}

/* Adds the bundles that reach the dirty vertices. Those that no new bundle reaches have done all they can. */
static bool extend_part(part_guard *g, bool *any_dirty) {
    *any_dirty = false;
    for (size_t word = 0; word < g->dirty.count; word++) {
        st_box box = ST_BOX_EMPTY;
        bool is_new = false;
        for (uint64_t bits = g->dirty.at[word]; bits; bits &= bits - 1)
            box = st_box_add(box, g->part.layer.points.at[word * 64 + (size_t)__builtin_ctzll(bits)]);
        ST_TRY(!g->dirty.at[word] || add_bundles_at(g, box, &is_new));
        g->dirty.at[word] = is_new ? g->dirty.at[word] : 0;
        *any_dirty |= is_new;
    }
    return widen_bits(g, &g->dirty) && widen_bits(g, &g->raised);
}

/* Leaves the vertices that it has raised dirty. */
static bool guard_part(part_guard *g, const st_job *job, st_error *error) {
    st_layer *layer = &g->part.layer;
    st_lineage lineage = {g->part.near.at, st_array_new_sparse(layer->points.count, sizeof *lineage.far)};
    st_sections sections = {0};
    uint64_t *raised = st_array_new(g->dirty.count, sizeof *raised);
    bool ok = lineage.far && raised;
    if (ok)
        st_lineage_restore_far(&lineage, 0, &g->part.far);
    ok = ok && st_find_sections(layer, &lineage, &sections) &&
         st_guard_from(layer, &lineage, &sections, g->dirty.at, raised, job, error);
    for (size_t word = 0; ok && word < g->dirty.count; word++)
        g->raised.at[word] |= g->dirty.at[word] = raised[word];
    st_array_free(raised);
    st_vec_free(&sections);
    st_array_free(lineage.far);
    return ok;
}

static bool guard_rounds(part_guard *g, size_t first, size_t end, const st_job *job, st_error *error) {
    for (size_t i = first; i < end; i++)
        ST_TRY(add_bundle(g, (uint32_t)i));
    ST_TRY(widen_bits(g, &g->dirty));
    st_bits_set(g->dirty.at, 0, g->part.layer.points.count);
    for (bool any_dirty;; g->round++) {
        ST_TRY(extend_part(g, &any_dirty));
        if (!any_dirty)
            return true;
        ST_TRY(guard_part(g, job, error));
    }
}

static bool list_raised(const part_guard *g, st_raised_vertices *raised) {
    const st_layer *layer = &g->part.layer;
    for (size_t i = 0, v = 0; i < g->members.count; i++) {
        const st_bundle *bundle = &g->set->at[g->members.at[i]];
        for (size_t k = 0; k < bundle->count; k++, v++)
            ST_TRY(!st_bits_get(g->raised.at, v) ||
                   st_vec_push(raised, (st_raised_vertex){bundle->first + k, layer->tags.at[v],
                                                          layer->details.at[v]}));
    }
    return true;
}

bool st_bundles_guard(st_bundle_set *set, size_t first, size_t end, const st_bundle_reaches *reaches,
                      st_raised_vertices *raised, const st_job *job, st_error *error) {
    if (first == end)
        return true;
    part_guard g = {set, reaches, .rounds = st_array_new(set->count, sizeof *g.rounds), .round = 1};
    bool ok = g.rounds && st_rtree_build_items(&g.tree, reaches) &&
              guard_rounds(&g, first, end, job, error) && list_raised(&g, raised);
    st_rtree_free(&g.tree);
    st_vec_free(&g.found);
    st_ranked_part_free(&g.part);
    st_vec_free(&g.members);
    st_array_free(g.rounds);
    st_vec_free(&g.dirty);
    st_vec_free(&g.raised);
    return ok;
}

void st_apply_raised(st_layer *layer, const st_raised_vertices *raised) {
    for (size_t i = 0; i < raised->count; i++) {
        st_raised_vertex v = raised->at[i];
        layer->tags.at[v.vertex] = ST_MAX(layer->tags.at[v.vertex], v.tag);
        layer->details.at[v.vertex] = (uint8_t)ST_MAX(layer->details.at[v.vertex], v.detail);
    }
}
