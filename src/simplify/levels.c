/* Tags the arcs of shapes by the rules of a build, and copies the tags to the positions of each path. */
#include "simplify/shapes.h"
#include "tag/arc.h"
#include "tag/exact.h"

/* `layer` shares the arrays of the shapes' own, but has its own tags and points, since tagging rotates rings.
 */
typedef struct {
    st_shapes *shapes;
    st_layer layer;
    st_tagging arcs;
    st_xys path;
} tagging;

/* The inner vertex that is removed last, which is the one whose parents are the arc's ends; or ST_NONE. */
static uint32_t last_removed(const tagging *t, st_link link) {
    st_arc arc = t->layer.arcs.at[link.arc];
    for (uint32_t i = (uint32_t)st_arc_first(&arc) + 1; i + 1 < st_arc_end(&arc); i++)
        if (st_parents_of(&t->arcs.lineage, i).right - st_parents_of(&t->arcs.lineage, i).left ==
            arc.count - 1)
            return i;
    return ST_NONE;
}

/* A ring of two arcs meets other paths, so it may not vanish. Its two nodes are no polygon, so it keeps a
 * third vertex. */
static void keep_triangles(const tagging *t) {
    uint32_t *tags = t->layer.tags.at;
    for (size_t i = 0; i < t->layer.chains.count; i++) {
        const st_link *links = t->layer.links.at + t->layer.chains.at[i].first_link;
        if (t->layer.chains.at[i].link_count != 2 || !st_shapes_closed(t->shapes, t->shapes->paths.at[i]))
            continue;
        uint32_t one = last_removed(t, links[0]), other = last_removed(t, links[1]);
        if (one == ST_NONE || (other != ST_NONE && tags[other] > tags[one]))
            one = other;
        if (one != ST_NONE)
            tags[one] = ST_TAG_PINNED - 1;
    }
}

/* An arc that returns to its node is dropped whole when fewer than three vertices are left; one of the node's
 * two positions stays. */
static void cap_loops(const st_layer *layer, st_chain chain, const st_xy *points, uint32_t *levels) {
    for (uint32_t i = 0, first = 0; chain.link_count > 1 && i < chain.link_count; i++) {
        uint32_t count = layer->arcs.at[layer->links.at[chain.first_link + i].arc].count,
                 node = levels[first];
        if (st_xy_equal(points[first], points[first + count - 1])) {
            levels[first] = ST_TAG_PINNED;
            uint32_t cap = st_exact_cap_ring(points + first, levels + first, count);
            bool last = i + 1 == chain.link_count; /* a path keeps its last position */
            levels[first] = last ? ST_MIN(node, cap) : node;
            levels[first + count - 1] = last ? ST_TAG_PINNED : cap;
        }
        first += count - 1;
    }
}

/* Fills `levels` with the tag of each position, allowing for the rotation of rings. */
static bool copy_tags(const tagging *t) {
    st_shapes *shapes = t->shapes;
    uint32_t *tags = st_array_new(t->layer.tags.count, sizeof *tags);
    bool ok = tags && st_vec_resize(&shapes->levels, shapes->route.count);
    for (const st_arc *arc = t->layer.arcs.at; ok && arc < t->layer.arcs.at + t->layer.arcs.count; arc++) {
        uint32_t start = 0, period = arc->count - (arc->flags & ST_ARC_RING ? 1 : 0);
        while (!st_point_equal(t->layer.points.at[st_arc_first(arc) + start],
                               shapes->layer.points.at[st_arc_first(arc)]))
            start++;
        for (uint32_t i = 0; i < arc->count; i++)
            tags[st_arc_first(arc) + i] = t->layer.tags.at[st_arc_first(arc) + (start + i) % period];
    }
    for (size_t i = 0; ok && i < shapes->route.count; i++)
        shapes->levels.at[i] = tags[shapes->route.at[i]];
    st_array_free(tags);
    return ok;
}

/* Lowers levels so that no filter leaves a ring with fewer than three vertices, or a hole without its shell.
 */
static bool cap_rings(st_shapes *shapes, st_xys *points) {
    uint32_t shell = ST_TAG_PINNED;
    for (size_t number = 0; number < shapes->paths.count; number++) {
        st_path path = shapes->paths.at[number];
        uint32_t *levels = shapes->levels.at + path.first;
        ST_TRY(st_vec_resize(points, path.count));
        for (uint32_t i = 0; i < path.count; i++) {
            points->at[i] = st_shapes_at(shapes, path.first + i);
            levels[i] = path.hole ? ST_MIN(levels[i], shell) : levels[i];
        }
        cap_loops(&shapes->layer, shapes->layer.chains.at[number], points->at, levels);
        if (st_shapes_closed(shapes, path))
            st_exact_cap_ring(points->at, levels, path.count);
        shell = path.hole ? shell : levels[path.count - 1];
    }
    return true;
}

static bool tag(const st_simplifying *run, tagging *t, bool guarded) {
    const st_points *points = &t->shapes->layer.points;
    ST_TRY(st_vec_append(&t->layer.points, points->at, points->count) &&
           st_tag_arcs(&t->arcs, &run->build->job, run->error));
    keep_triangles(t);
    st_vec_free(&t->layer.details);
    ST_TRY(!guarded || st_guard(&t->layer, &t->arcs.lineage, NULL, &run->build->job, run->error));
    return copy_tags(t) && cap_rings(t->shapes, &t->path);
}

bool st_shapes_tag(const st_simplifying *run, st_shapes_list *list, st_method method, bool guarded) {
    bool ok = true;
    st_build_enter(run->build, ST_STAGE_TAG);
    for (size_t i = 0; ok && i < list->count; i++) {
        tagging t = {.shapes = &list->at[i], .layer = list->at[i].layer};
        t.layer.points = (st_points){0};
        t.arcs = (st_tagging){.layer = &t.layer,
                              .method = method,
                              .favour = run->recipe.favour,
                              .exact = t.shapes->exact.at,
                              .degrees = !run->options->planar};
        ok = tag(run, &t, guarded);
        st_vec_free(&t.layer.points);
        st_vec_free(&t.layer.tags);
        st_vec_free(&t.layer.details);
        st_vec_free(&t.path);
        st_tagging_free(&t.arcs);
    }
    st_build_enter(run->build, ST_STAGE_WRITE);
    return ok;
}
