/* Ranks and guards the arcs of shapes, and spreads their tags over the positions. */
#include "simplify/shapes.h"
#include "tag/exact.h"
#include "tag/guard.h"

enum { ARCS_PER_TASK = 64 };

typedef struct {
    st_ranking ranking;
    st_xys mirrored;
} workspace;

typedef struct {
    const st_simplifying *run;
    st_shapes *shapes;
    st_method method;
    st_layer layer; /* the shapes' own, but for its points, whose rings the guard turns, and its tags */
    st_lineage lineage;
    uint32_t *starts; /* for each arc, how far it was turned */
    workspace *workspaces;
} tagging;

static void reverse(uint32_t *items, size_t count) {
    for (size_t i = 0; i < count / 2; i++) {
        uint32_t item = items[i];
        items[i] = items[count - 1 - i];
        items[count - 1 - i] = item;
    }
}

/* Turns the ranking of a line's mirror image into the line's. */
static void mirror(st_ranking *ranking) {
    uint32_t last = (uint32_t)ranking->tags.count - 1;
    reverse(ranking->left.at, last + 1);
    reverse(ranking->right.at, last + 1);
    for (uint32_t i = 0; i <= last; i++) {
        uint32_t left = ranking->left.at[i];
        ranking->left.at[i] = last - ranking->right.at[i];
        ranking->right.at[i] = last - left;
        ranking->order.at[i] = last - ranking->order.at[i];
    }
    for (uint32_t i = 0; i < last - i; i++) {
        double tag = ranking->tags.at[i];
        ranking->tags.at[i] = ranking->tags.at[last - i];
        ranking->tags.at[last - i] = tag;
    }
}

/* An arc between two nodes of a ring is ranked from its lesser end, so that ties fall the same way in
 * whichever direction the ring was digitised. */
static bool is_ranked_backward(const tagging *t, const st_arc *arc) {
    uint32_t chain = t->layer.links.at[t->layer.uses.at[arc->first_use]].chain;
    if (arc->flags & ST_ARC_RING || t->run->options->keep_ends ||
        !st_shapes_closed(t->shapes, t->shapes->paths.at[chain]))
        return false;
    const st_xy *first = t->shapes->exact.at + arc->first, *last = first + arc->count - 1;
    for (; first < last && st_xy_equal(*first, *last); last--)
        first++;
    return first < last && st_xy_before(*last, *first);
}

static bool rank_arc(const tagging *t, const st_arc *arc, workspace *work) {
    const st_xy *points = t->shapes->exact.at + arc->first;
    bool ring = arc->flags & ST_ARC_RING, backward = is_ranked_backward(t, arc);
    st_rank_options options = {.method = t->method,
                               .favour = t->run->options->favour,
                               .degrees = !t->run->options->planar,
                               .any_order = true};
    options.tolerance = st_exact_tolerance(points, arc->count, &options);
    if (backward != !!(arc->flags & ST_ARC_TURNED))
        options.favour = st_favour_reversed(options.favour);
    if (!backward)
        return st_rank(points, arc->count - ring, ring, &options, &work->ranking);
    ST_TRY(st_vec_resize(&work->mirrored, arc->count));
    for (uint32_t i = 0; i < arc->count; i++)
        work->mirrored.at[i] = points[arc->count - 1 - i];
    ST_TRY(st_rank(work->mirrored.at, arc->count, false, &options, &work->ranking));
    mirror(&work->ranking);
    return true;
}

static bool tag_arcs(void *context, size_t first, size_t end, unsigned worker) {
    tagging *t = context;
    workspace *work = &t->workspaces[worker];
    for (size_t number = first; number < end; number++) {
        const st_arc *arc = &t->layer.arcs.at[number];
        ST_TRY(rank_arc(t, arc, work));
        t->starts[number] = st_guard_adopt(&t->layer, arc, &work->ranking, &t->lineage);
        for (uint32_t i = 0; i < arc->count; i++) {
            double tag = work->ranking.tags.at[(i + t->starts[number]) % work->ranking.tags.count];
            t->layer.tags.at[arc->first + i] = st_exact_level(st_rank_area(t->method, tag));
        }
    }
    return true;
}

/* The inner point of the arc that leaves last, or ST_NONE. No other has both ends for parents. */
static uint32_t top_of(const tagging *t, st_link link) {
    st_arc arc = t->layer.arcs.at[link.arc];
    for (uint32_t i = arc.first + 1; i + 1 < arc.first + arc.count; i++)
        if (st_parents_of(&t->lineage, i).right - st_parents_of(&t->lineage, i).left == arc.count - 1)
            return i;
    return ST_NONE;
}

/* A ring with two nodes joins other paths, so it may not vanish. It keeps a third vertex instead. */
static void keep_triangles(const tagging *t) {
    uint32_t *tags = t->layer.tags.at;
    for (size_t i = 0; i < t->layer.chains.count; i++) {
        const st_link *links = t->layer.links.at + t->layer.chains.at[i].first_link;
        if (t->layer.chains.at[i].link_count != 2 || !st_shapes_closed(t->shapes, t->shapes->paths.at[i]))
            continue;
        uint32_t one = top_of(t, links[0]), other = top_of(t, links[1]);
        if (one == ST_NONE || (other != ST_NONE && tags[other] > tags[one]))
            one = other;
        if (one != ST_NONE)
            tags[one] = ST_TAG_PINNED - 1;
    }
}

static void turn_rings_back(const tagging *t) {
    for (size_t i = 0; i < t->layer.arcs.count; i++) {
        uint32_t *tags = t->layer.tags.at + t->layer.arcs.at[i].first, count = t->layer.arcs.at[i].count - 1;
        if (!t->starts[i])
            continue;
        reverse(tags, count);
        reverse(tags, t->starts[i]);
        reverse(tags + t->starts[i], count - t->starts[i]);
        tags[count] = tags[0];
    }
}

/* An arc that loops back to its node goes whole once it is less than a triangle. The node stays, once. */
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

static bool spread(st_shapes *shapes, const uint32_t *tags, st_xys *points) {
    ST_TRY(st_vec_resize(&shapes->levels, shapes->route.count));
    for (size_t i = 0; i < shapes->route.count; i++)
        shapes->levels.at[i] = tags[shapes->route.at[i]];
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

static bool tag(tagging *t, bool guarded) {
    const st_points *points = &t->shapes->layer.points;
    ST_TRY(st_lineage_start(&t->lineage, points->count) && t->starts && t->workspaces &&
           st_vec_resize(&t->layer.tags, points->count) &&
           st_vec_append(&t->layer.points, points->at, points->count));
    ST_TRY(st_job_ranges(t->run->job, t->layer.arcs.count, ARCS_PER_TASK, tag_arcs, t, t->run->error));
    keep_triangles(t);
    ST_TRY(!guarded || st_guard(&t->layer, &t->lineage, t->run->job, t->run->error));
    turn_rings_back(t);
    return spread(t->shapes, t->layer.tags.at, &t->workspaces->mirrored);
}

bool st_shapes_tag(const st_simplifying *run, st_shapes_list *list, st_method method, bool guarded) {
    bool ok = true;
    for (size_t number = 0; ok && number < list->count; number++) {
        st_layer layer = list->at[number].layer;
        tagging t = {.run = run,
                     .shapes = &list->at[number],
                     .method = method,
                     .layer = layer,

                     .starts = calloc(layer.arcs.count + 1, sizeof *t.starts),
                     .workspaces = calloc(run->job->threads, sizeof *t.workspaces)};
        t.layer.points = (st_points){0};
        t.layer.tags = (st_u32s){0};
        ok = tag(&t, guarded);
        for (unsigned i = 0; t.workspaces && i < run->job->threads; i++) {
            st_ranking_free(&t.workspaces[i].ranking);
            st_vec_free(&t.workspaces[i].mirrored);
        }
        st_vec_free(&t.layer.points);
        st_vec_free(&t.layer.tags);
        st_lineage_free(&t.lineage);
        free(t.starts);
        free(t.workspaces);
    }
    return ok;
}
