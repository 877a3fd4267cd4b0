#include "topology/arcs.h"

#include "base/hash.h"
#include "base/parallel.h"
#include "base/sort.h"

enum { STEP = 512, LINKS_A_TASK = 2048, POINTS_A_TASK = 1 << 16 };

/* The part of a path that one link stands for. On a ring it may run past the path's end. */
typedef struct {
    uint32_t first, period; /* the path's first point, and its number of vertices */
    uint32_t start, count;  /* `start` counts from `first` */
    bool ring;              /* it has no node */
    bool shared;
    uint32_t use;   /* how many earlier links stand for the same points */
    uint32_t later; /* on the first of those, how many follow */
    uint32_t owner; /* on the others, that first link */
} section;

typedef struct {
    const st_features *features;
    const st_u32s *chains;
    const uint8_t *vertex_flags;
    st_layer *layer;
    section *sections; /* one for each link */
    bool keep_direction;
    st_pairs shared; /* the links that may have their points in common, by a hash of those */
                     /* Prefix sums, one for each task. `arcs` holds st_pack(arcs, uses). */
    st_u64s links, arcs, points;
} arc_builder;

static uint32_t point_number(const section *s, uint32_t i, bool reversed) {
    uint32_t at = s->start + (reversed ? s->count - 1 - i : i);
    return s->first + (at < s->period ? at : at - s->period);
}

static uint64_t key_at(const arc_builder *c, const section *s, uint32_t i, bool reversed) {
    return st_point_key(c->features->points.at[point_number(s, i, reversed)]);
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

/* A section's own direction is the one in which its points sort first. */
static void set_link(arc_builder *c, uint32_t link, uint32_t chain, section s) {
    assert(s.count >= 2);
    uint32_t i = key_at(c, &s, 0, false) == key_at(c, &s, 0, true);
    s.shared = c->vertex_flags[point_number(&s, 0, false)] & c->vertex_flags[point_number(&s, 1, false)] &
               ST_VERTEX_SHARED;
    c->sections[link] = s;
    c->layer->links.at[link] = (st_link){ST_NONE, chain, key_at(c, &s, i, true) < key_at(c, &s, i, false)};
}

static uint32_t least_point(const st_point *points, uint32_t count) {
    uint32_t least = 0;
    for (uint32_t i = 1; i < count; i++)
        if (st_point_key(points[i]) < st_point_key(points[least]))
            least = i;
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

static void cut_chain(arc_builder *c, uint32_t chain) {
    st_vertices vertices = vertices_of_chain(c, chain);
    uint32_t link = c->layer->chains.at[chain].first_link, opening = ST_NONE;
    section s = {.first = vertices.first, .period = vertices.count};
    for (uint32_t i = next_node(c, vertices, 0); i < vertices.count; i = next_node(c, vertices, i + 1)) {
        s.count = i - s.start + 1;
        if (opening == ST_NONE)
            opening = i;
        else
            set_link(c, link++, chain, s);
        s.start = i;
    }
    if (!vertices.closed)
        return;
    s.ring = opening == ST_NONE;
    if (s.ring)
        s.start = opening = least_point(c->features->points.at + vertices.first, vertices.count);
    s.count = vertices.count - s.start + opening + 1;
    set_link(c, link, chain, s);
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

/* No path branches within a section, so its first edge and its length identify it. */
typedef struct {
    uint64_t from, to, count;
} identity;

static identity identity_of(const arc_builder *c, size_t link) {
    const section *s = &c->sections[link];
    bool reversed = c->layer->links.at[link].reversed;
    return (identity){key_at(c, s, 0, reversed), key_at(c, s, 1, reversed), s->count};
}

static bool list_shared(void *context, size_t first, size_t end, void *list) {
    const arc_builder *c = context;
    st_pairs *shared = list;
    for (size_t link = first; link < end; link++) {
        if (!c->sections[link].shared)
            continue;
        identity id = identity_of(c, link);
        ST_TRY(st_vec_push(shared, (st_pair){st_hash_bytes(&id, sizeof id), link}));
    }
    return true;
}

static void match_link(const arc_builder *c, const st_pair *first, const st_pair *pair) {
    for (; first < pair; first++) {
        identity mine = identity_of(c, pair->value), theirs = identity_of(c, first->value);
        if (!memcmp(&mine, &theirs, sizeof mine)) {
            c->sections[pair->value].owner = (uint32_t)first->value;
            c->sections[pair->value].use = ++c->sections[first->value].later;
            return;
        }
    }
}

/* Finds for each link the first link with the same points. */
static bool match_sections(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_builder *c = context;
    first = st_pairs_run_start(&c->shared, first, end);
    for (size_t next; first < end; first = next) {
        next = st_pairs_run_end(&c->shared, first);
        for (size_t i = first + 1; i < next; i++)
            match_link(c, c->shared.at + first, c->shared.at + i);
    }
    return true;
}

static uint64_t count_arcs(void *context, size_t first, size_t end) {
    const arc_builder *c = context;
    uint64_t total = 0;
    for (const section *s = c->sections + first; s < c->sections + end; s++)
        total += s->use ? 0 : st_pack(1, 1 + s->later);
    return total;
}

static uint64_t count_points(void *context, size_t first, size_t end) {
    const arc_builder *c = context;
    uint64_t total = 0;
    for (const section *s = c->sections + first; s < c->sections + end; s++)
        total += s->use ? 0 : s->count;
    return total;
}

/* Makes an arc of each link that is the first to use its points. */
static bool number_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_builder *c = context;
    uint64_t before = c->arcs.at[first / LINKS_A_TASK];
    uint32_t arc = st_high(before), use = st_low(before),
             point = (uint32_t)c->points.at[first / LINKS_A_TASK];
    for (size_t i = first; i < end; i++) {
        const section *s = &c->sections[i];
        st_link *link = &c->layer->links.at[i];
        if (s->use)
            continue;
        uint8_t flags =
            (s->ring ? ST_ARC_RING : 0) | (link->reversed && !c->keep_direction ? ST_ARC_TURNED : 0);
        c->layer->arcs.at[arc] = (st_arc){point, s->count, use, s->later + 1, .flags = flags};
        c->layer->uses.at[use] = (uint32_t)i;
        link->arc = arc++;
        point += s->count;
        use += s->later + 1;
    }
    return true;
}

static bool add_later_uses(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_builder *c = context;
    st_layer *layer = c->layer;
    for (size_t i = first; i < end; i++) {
        st_link *link = &layer->links.at[i];
        if (!c->sections[i].use)
            continue;
        const st_link *owner = &layer->links.at[c->sections[i].owner];
        link->arc = owner->arc;
        link->reversed ^= c->keep_direction & owner->reversed;
        layer->uses.at[layer->arcs.at[link->arc].first_use + c->sections[i].use] = (uint32_t)i;
    }
    return true;
}

/* Copies the points `first` to `end` - 1 of an arc, counted along its first use. */
static void copy_points(const arc_builder *c, const st_arc *arc, uint32_t first, uint32_t end) {
    const section *s = &c->sections[c->layer->uses.at[arc->first_use]];
    const st_point *from = c->features->points.at + s->first;
    bool turned = arc->flags & ST_ARC_TURNED;
    st_point *to = c->layer->points.at + arc->first + (turned ? arc->count - end : first);
    uint32_t start = s->start + first, count = end - first;
    start -= start < s->period ? 0 : s->period;
    uint32_t before_wrap = ST_MIN(count, s->period - start);
    memcpy(to, from + start, before_wrap * sizeof *to);
    memcpy(to + before_wrap, from, (count - before_wrap) * sizeof *to);
    if (turned)
        st_points_reverse(to, count);
}

static bool copy_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_builder *c = context;
    for (const st_arc *arc = c->layer->arcs.at + st_layer_arc_at(c->layer, first); first < end; arc++) {
        size_t stop = ST_MIN(end, (size_t)arc->first + arc->count);
        copy_points(c, arc, (uint32_t)first - arc->first, (uint32_t)stop - arc->first);
        first = stop;
    }
    return true;
}

static bool make_links(arc_builder *c, const st_job *job, st_error *error) {
    st_layer *layer = c->layer;
    ST_TRY(st_parallel_prefix_sum(layer->chains.count, STEP, count_links, c, &c->links));
    size_t links = (size_t)st_vec_last(&c->links);
    c->sections = st_array_new(links, sizeof *c->sections);
    return c->sections && st_vec_resize(&layer->links, links) &&
           st_job_ranges(job, layer->chains.count, STEP, cut_chains, c, error) &&
           st_parallel_collect(&c->shared, links, LINKS_A_TASK, list_shared, c) &&
           st_sort(&c->shared, NULL) && st_parallel_for(c->shared.count, LINKS_A_TASK, match_sections, c);
}

static bool make_arcs(arc_builder *c, const st_job *job, st_error *error) {
    st_layer *layer = c->layer;
    size_t links = layer->links.count;
    ST_TRY(st_parallel_prefix_sum(links, LINKS_A_TASK, count_arcs, c, &c->arcs) &&
           st_parallel_prefix_sum(links, LINKS_A_TASK, count_points, c, &c->points));
    ST_TRY(st_vec_resize(&layer->arcs, st_high(st_vec_last(&c->arcs))) &&
           st_vec_resize(&layer->uses, links) &&
           st_vec_resize(&layer->points, (size_t)st_vec_last(&c->points)));
    ST_TRY(st_parallel_for(links, LINKS_A_TASK, number_arcs, c) &&
           st_parallel_for(links, LINKS_A_TASK, add_later_uses, c));
    for (size_t i = 0; c->keep_direction && i < layer->arcs.count; i++)
        layer->links.at[layer->uses.at[layer->arcs.at[i].first_use]].reversed = 0;
    return st_job_ranges(job, layer->points.count, POINTS_A_TASK, copy_arcs, c, error);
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
    ok = ok && make_arcs(&c, job, error);
    free(c.sections);
    st_vec_free(&c.links);
    st_vec_free(&c.arcs);
    st_vec_free(&c.points);
    return ok;
}
