#include "topology/arcs.h"

#include "base/hash_table.h"
#include "base/parallel.h"
#include "geometry/segment.h"

enum { STEP = 512, LINKS_A_TASK = 2048, POINTS_A_TASK = 1 << 16 };

/* In place of a link's owner, while that is not known: where the links with the same points may be. */
#define IN_ITS_SLICE (ST_NONE - 1)
#define ANYWHERE ST_NONE

/* The points that one link stands for. No path branches within them, so their first edge and their number
 * tell them from all others. On a ring they may run on past the path's end. */
typedef struct __attribute__((packed, aligned(4))) {
    size_t edge; /* this point and the next are the first edge in the arc's own direction */
    uint32_t count;
} section;

typedef struct {
    const st_features *features;
    const st_u32s *chains;
    const uint8_t *vertex_flags;
    st_layer *layer;
    bool keep_direction;
    /* For each link: */
    section *sections;
    uint32_t *owners; /* the first link with the same points */
    uint32_t *later;  /* how many others it is the owner of */
    st_pairs shared;  /* the links whose owners may be anywhere, by first edge */
    /* Prefix sums, one for each task. `arcs` holds st_pack(arcs, uses). */
    st_u64s links, arcs, points;
} arc_builder;

/* The point `i` steps from the path's first, going round a ring at most twice. */
static size_t point_at(st_vertices vertices, uint32_t i) {
    return vertices.first + (i < vertices.count ? i : i - vertices.count);
}

static st_vertices vertices_of_chain(const arc_builder *c, size_t chain) {
    return st_vertices_of(c->features, c->features->paths.at[c->chains->at[chain]]);
}

static uint64_t count_links(void *context, size_t first, size_t end) {
    arc_builder *c = context;
    uint64_t total = 0;
    for (size_t chain = first; chain < end; chain++) {
        st_vertices vertices = vertices_of_chain(c, chain);
        uint32_t nodes = 0;
        for (uint32_t i = 0; i < vertices.count; i++)
            nodes += c->vertex_flags[vertices.first + i] & ST_VERTEX_NODE;
        total += c->layer->chains.at[chain].link_count = vertices.closed ? ST_MAX(nodes, 1) : nodes - 1;
    }
    return total;
}

/* An arc's own direction follows from its points alone. A ring without a node runs clockwise, which no change
 * to one stretch of it is likely to alter. Any other runs from its lesser end. */
static bool runs_against_arc(const arc_builder *c, st_vertices vertices, uint32_t start, uint32_t count) {
    const st_point *points = c->features->points.at;
    bool ring = !(c->vertex_flags[vertices.first + start] & ST_VERTEX_NODE);
    double area = ring ? st_ring_area(points + vertices.first, count) : 0;
    if (area != 0)
        return area < 0;
    uint32_t last = start + count - 1,
             inward = st_point_equal(points[vertices.first + start], points[point_at(vertices, last)]);
    return st_point_key(points[point_at(vertices, last - inward)]) <
           st_point_key(points[point_at(vertices, start + inward)]);
}

/* Makes `link` stand for `count` points, from vertex `start` of the chain on. */
static void set_link(const arc_builder *c, uint32_t link, uint32_t chain, st_vertices vertices,
                     uint32_t start, uint32_t count) {
    assert(count >= 2 && start < vertices.count);
    bool reversed = runs_against_arc(c, vertices, start, count);
    uint32_t edge = reversed ? start + count - 2 : start;
    uint8_t both = c->vertex_flags[point_at(vertices, edge)] & c->vertex_flags[point_at(vertices, edge + 1)];
    c->sections[link] = (section){point_at(vertices, edge), count};
    c->owners[link] = !(both & ST_VERTEX_SHARED) ? link : both & ST_VERTEX_SPREAD ? ANYWHERE : IN_ITS_SLICE;
    c->layer->links.at[link] = (st_link){ST_NONE, chain, reversed};
}

static uint32_t least_point(const st_point *points, uint32_t count) {
    uint32_t least = 0;
    uint64_t least_key = UINT64_MAX;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t key = st_point_key(points[i]);
        least = key < least_key ? i : least;
        least_key = ST_MIN(key, least_key);
    }
    return least;
}

/* The first node from point `i` on, or the number of vertices. */
static uint32_t next_node(const arc_builder *c, st_vertices vertices, uint32_t i) {
    const uint8_t *vertex_flags = c->vertex_flags + vertices.first;
    for (uint64_t word; i + sizeof word <= vertices.count; i += sizeof word) {
        memcpy(&word, vertex_flags + i, sizeof word);
        if (word & 0x0101010101010101U * ST_VERTEX_NODE)
            break;
    }
    while (i < vertices.count && !(vertex_flags[i] & ST_VERTEX_NODE))
        i++;
    return i;
}

static void cut_chain(const arc_builder *c, uint32_t chain) {
    st_vertices vertices = vertices_of_chain(c, chain);
    uint32_t link = c->layer->chains.at[chain].first_link, opening = next_node(c, vertices, 0),
             start = opening;
    if (opening == vertices.count) {
        start = opening = least_point(c->features->points.at + vertices.first, vertices.count);
    } else {
        for (uint32_t i; (i = next_node(c, vertices, start + 1)) < vertices.count; start = i)
            set_link(c, link++, chain, vertices, start, i - start + 1);
    }
    if (vertices.closed)
        set_link(c, link, chain, vertices, start, vertices.count - start + opening + 1);
}

static bool cut_chains(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    arc_builder *c = context;
    uint32_t link = (uint32_t)c->links.at[first / STEP];
    for (size_t chain = first; chain < end; link += c->layer->chains.at[chain++].link_count) {
        c->layer->chains.at[chain].first_link = link;
        cut_chain(c, (uint32_t)chain);
    }
    return true;
}

static bool same_points(const arc_builder *c, uint32_t link, uint32_t other_link) {
    const section *a = &c->sections[link], *b = &c->sections[other_link];
    const st_point *one = c->features->points.at + a->edge, *other = c->features->points.at + b->edge;
    bool turned = c->layer->links.at[link].reversed != c->layer->links.at[other_link].reversed;
    return a->count == b->count && st_point_equal(one[0], other[turned]) &&
           st_point_equal(one[1], other[!turned]);
}

static bool is_owner(const void *builder, uint32_t link, const void *wanted) {
    return same_points(builder, link, *(const uint32_t *)wanted);
}

static void find_owner_in(const arc_builder *c, st_hash_table *owners, uint32_t link) {
    const st_point *edge = c->features->points.at + c->sections[link].edge;
    uint32_t hash = (uint32_t)st_segment_hash(edge[0], edge[1]);
    st_slot *slot = st_hash_table_find(owners, (st_hash_query){hash, is_owner, c, &link});
    *slot = *slot ? *slot : st_slot_of(hash, link);
    c->owners[link] = st_slot_item(*slot);
    c->later[c->owners[link]] += c->owners[link] != link;
}

static uint32_t first_link_from(const arc_builder *c, size_t point) {
    size_t chain = st_first_chain_from(c->features, c->chains, point);
    return chain < c->chains->count ? c->layer->chains.at[chain].first_link : (uint32_t)c->layer->links.count;
}

/* Most neighbours come close together in the input. So a table that stays in the cache finds the owners of
 * most links whose chains start in one slice, and it lists only the others. */
static bool search_slice(void *context, size_t first_point, size_t end_point, void *others) {
    const arc_builder *c = context;
    uint32_t first = first_link_from(c, first_point), end = first_link_from(c, end_point);
    size_t count = 0;
    for (uint32_t link = first; link < end; link++)
        count += c->owners[link] == IN_ITS_SLICE;
    st_hash_table owners = {0};
    bool ok = st_hash_table_reset(&owners, count);
    for (uint32_t link = first; ok && link < end; link++) {
        const st_point *edge = c->features->points.at + c->sections[link].edge;
        if (c->owners[link] == IN_ITS_SLICE)
            find_owner_in(c, &owners, link);
        else if (c->owners[link] == ANYWHERE)
            ok = st_vec_push((st_pairs *)others, (st_pair){st_segment_key(edge[0], edge[1]), link});
    }
    st_vec_free(&owners);
    return ok;
}

static bool find_owners(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_builder *c = context;
    st_u32s owners = {0}; /* of the links with one key: nearly always one */
    bool ok = true;
    for (size_t i = st_pairs_run_start(&c->shared, first, end); ok && i < end;) {
        owners.count = 0;
        for (size_t next = st_pairs_run_end(&c->shared, i); ok && i < next; i++) {
            uint32_t link = (uint32_t)c->shared.at[i].value;
            size_t k = 0;
            while (k < owners.count && !same_points(c, owners.at[k], link))
                k++;
            if (k < owners.count)
                c->later[c->owners[link] = owners.at[k]]++;
            else
                ok = st_vec_push(&owners, c->owners[link] = link);
        }
    }
    st_vec_free(&owners);
    return ok;
}

static uint64_t count_arcs(void *context, size_t first, size_t end) {
    const arc_builder *c = context;
    uint64_t total = 0;
    for (size_t i = first; i < end; i++)
        total += c->owners[i] == i ? st_pack(1, 1 + c->later[i]) : 0;
    return total;
}

static uint64_t count_points(void *context, size_t first, size_t end) {
    const arc_builder *c = context;
    uint64_t total = 0;
    for (size_t i = first; i < end; i++)
        total += c->owners[i] == i ? c->sections[i].count : 0;
    return total;
}

/* The vertex of its chain at which a link starts. */
static uint32_t start_of(const arc_builder *c, uint32_t link, st_vertices vertices) {
    section s = c->sections[link];
    uint32_t edge = (uint32_t)(s.edge - vertices.first),
             back = c->layer->links.at[link].reversed ? s.count - 2 : 0;
    return edge + (edge < back ? vertices.count : 0) - back;
}

/* Makes an arc of each link that is the first to use its points, with room for its other uses. */
static bool number_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_builder *c = context;
    uint64_t before = c->arcs.at[first / LINKS_A_TASK];
    uint32_t arc = st_high(before), use = st_low(before);
    size_t point = c->points.at[first / LINKS_A_TASK];
    for (uint32_t i = (uint32_t)first; i < end; i++) {
        st_link *link = &c->layer->links.at[i];
        if (c->owners[i] != i)
            continue;
        st_vertices vertices = vertices_of_chain(c, link->chain);
        bool ring = !(c->vertex_flags[vertices.first + start_of(c, i, vertices)] & ST_VERTEX_NODE);
        uint8_t flags = (ring ? ST_ARC_RING : 0) | (link->reversed && !c->keep_direction ? ST_ARC_TURNED : 0);
        c->layer->arcs.at[arc] = (st_arc){ST_FIRST(point), .count = c->sections[i].count, .first_use = use,
                                          .use_count = 1, .flags = flags};
        c->layer->uses.at[use] = i;
        link->arc = arc++;
        point += c->sections[i].count;
        use += c->later[i] + 1;
    }
    return true;
}

static bool add_later_uses(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_builder *c = context;
    st_layer *layer = c->layer;
    for (size_t i = first; i < end; i++) {
        if (c->owners[i] == i)
            continue;
        st_link *link = &layer->links.at[i];
        const st_link *owner = &layer->links.at[c->owners[i]];
        st_arc *arc = &layer->arcs.at[link->arc = owner->arc];
        link->reversed ^= c->keep_direction & owner->reversed;
        layer->uses.at[arc->first_use + __atomic_fetch_add(&arc->use_count, 1, __ATOMIC_RELAXED)] =
            (uint32_t)i;
    }
    return true;
}

static int compare_links(const void *a, const void *b) {
    uint32_t one = *(const uint32_t *)a, other = *(const uint32_t *)b;
    return (one > other) - (one < other);
}

/* Threads add the later uses in any order. */
static bool sort_uses(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_layer *layer = context;
    for (const st_arc *arc = layer->arcs.at + first; arc < layer->arcs.at + end; arc++)
        if (arc->use_count > 2)
            qsort(layer->uses.at + arc->first_use + 1, arc->use_count - 1, sizeof *layer->uses.at,
                  compare_links);
    return true;
}

/* Copies the points `first` to `end` - 1 of an arc, counted along its first use. */
static void copy_points(const arc_builder *c, const st_arc *arc, uint32_t first, uint32_t end) {
    uint32_t link = c->layer->uses.at[arc->first_use];
    st_vertices vertices = vertices_of_chain(c, c->layer->links.at[link].chain);
    const st_point *from = c->features->points.at + vertices.first;
    bool turned = arc->flags & ST_ARC_TURNED;
    st_point *to = c->layer->points.at + st_arc_first(arc) + (turned ? arc->count - end : first);
    uint32_t start = (uint32_t)(point_at(vertices, start_of(c, link, vertices) + first) - vertices.first),
             count = end - first;
    uint32_t before_wrap = ST_MIN(count, vertices.count - start);
    memcpy(to, from + start, before_wrap * sizeof *to);
    memcpy(to + before_wrap, from, (count - before_wrap) * sizeof *to);
    if (turned)
        st_points_reverse(to, count);
}

static bool copy_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_builder *c = context;
    for (const st_arc *arc = c->layer->arcs.at + st_layer_arc_at(c->layer, first); first < end; arc++) {
        size_t stop = ST_MIN(end, st_arc_end(arc));
        copy_points(c, arc, (uint32_t)(first - st_arc_first(arc)), (uint32_t)(stop - st_arc_first(arc)));
        first = stop;
    }
    return true;
}

static bool make_links(arc_builder *c, const st_job *job, st_error *error) {
    st_layer *layer = c->layer;
    ST_TRY(st_parallel_prefix_sum(layer->chains.count, STEP, count_links, c, &c->links));
    size_t links = (size_t)st_vec_last(&c->links);
    ST_TRY(st_check_parts(c->features->name, links, "stretches between junctions", error));
    c->sections = st_array_new(links, sizeof *c->sections);
    c->owners = st_array_new(links, sizeof *c->owners);
    c->later = st_array_new(links, sizeof *c->later);
    ST_TRY(c->sections && c->owners && c->later && st_vec_resize(&layer->links, links) &&
           st_job_ranges(job, layer->chains.count, STEP, cut_chains, c, error));
    return st_parallel_collect(&c->shared, c->features->points.count, ST_SLICE_POINTS, search_slice, c) &&
           st_sort(&c->shared, NULL) && st_parallel_for(c->shared.count, LINKS_A_TASK, find_owners, c);
}

static bool make_arcs(arc_builder *c) {
    st_layer *layer = c->layer;
    size_t links = layer->links.count;
    return st_parallel_prefix_sum(links, LINKS_A_TASK, count_arcs, c, &c->arcs) &&
           st_parallel_prefix_sum(links, LINKS_A_TASK, count_points, c, &c->points) &&
           st_vec_resize(&layer->arcs, st_high(st_vec_last(&c->arcs))) &&
           st_vec_resize(&layer->uses, links) && st_parallel_for(links, LINKS_A_TASK, number_arcs, c) &&
           st_parallel_for(links, LINKS_A_TASK, add_later_uses, c) &&
           st_parallel_for(layer->arcs.count, LINKS_A_TASK, sort_uses, layer);
}

static bool fill_arcs(arc_builder *c, const st_job *job, st_error *error) {
    st_layer *layer = c->layer;
    ST_TRY(st_vec_resize(&layer->points, (size_t)st_vec_last(&c->points)) &&
           st_job_ranges(job, layer->points.count, POINTS_A_TASK, copy_arcs, c, error));
    for (size_t i = 0; c->keep_direction && i < layer->arcs.count; i++)
        layer->links.at[layer->uses.at[layer->arcs.at[i].first_use]].reversed = 0;
    return true;
}

bool st_cut_arcs(const st_features *features, const st_u32s *chains, const uint8_t *vertex_flags,
                 bool keep_direction, const st_job *job, st_layer *layer, st_error *error) {
    arc_builder c = {.features = features,
                     .chains = chains,
                     .vertex_flags = vertex_flags,
                     .layer = layer,
                     .keep_direction = keep_direction};
    bool ok = make_links(&c, job, error);
    st_vec_free(&c.shared);
    ok = ok && make_arcs(&c);
    st_array_free(c.owners);
    st_array_free(c.later);
    ok = ok && fill_arcs(&c, job, error);
    st_array_free(c.sections);
    st_vec_free(&c.links);
    st_vec_free(&c.arcs);
    st_vec_free(&c.points);
    return ok;
}
