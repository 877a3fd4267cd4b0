#include "topology/arcs.h"

#include "base/hash.h"
#include "base/sort.h"

enum { STEP = 256 };

/* The part of a path that one link stands for. On a ring it may run past the path's end. */
typedef struct {
    uint32_t first, period; /* of the path's circuit */
    uint32_t start, count;  /* `start` counts from `first` */
    bool ring;              /* it has no node */
    bool shared;
} stretch;

typedef struct {
    const st_features *features;
    const st_u32s *chains;
    const uint8_t *marks;
    st_layer *layer;
    stretch *stretches; /* one for each link */
    st_u32s owners;     /* for each arc, its first link */
} cutter;

static uint32_t point_number(const stretch *s, uint32_t i, bool reversed) {
    uint32_t at = s->start + (reversed ? s->count - 1 - i : i);
    return s->first + (at < s->period ? at : at - s->period);
}

static uint64_t key_at(const cutter *c, const stretch *s, uint32_t i, bool reversed) {
    return st_point_key(c->features->points.at[point_number(s, i, reversed)]);
}

static st_circuit circuit_of_chain(const cutter *c, size_t chain) {
    return st_circuit_of(c->features, c->features->paths.at[c->chains->at[chain]]);
}

static bool count_links(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    cutter *c = context;
    for (size_t chain = first; chain < end; chain++) {
        st_circuit circuit = circuit_of_chain(c, chain);
        uint32_t nodes = 0;
        for (uint32_t i = 0; i < circuit.count; i++)
            nodes += c->marks[circuit.first + i] & ST_MARK_NODE;
        c->layer->chains.at[chain].link_count = circuit.closed ? ST_MAX(nodes, 1) : nodes - 1;
    }
    return true;
}

/* A stretch's own direction is the one in which its points sort first. */
static void set_link(cutter *c, uint32_t link, uint32_t chain, stretch s) {
    uint32_t i = key_at(c, &s, 0, false) == key_at(c, &s, 0, true);
    s.shared = c->marks[point_number(&s, 0, false)] & c->marks[point_number(&s, 1, false)] & ST_MARK_SHARED;
    c->stretches[link] = s;
    c->layer->links.at[link] = (st_link){link, chain, key_at(c, &s, i, true) < key_at(c, &s, i, false)};
}

static uint32_t least_point(const st_point *points, uint32_t count) {
    uint32_t least = 0;
    for (uint32_t i = 1; i < count; i++)
        if (st_point_key(points[i]) < st_point_key(points[least]))
            least = i;
    return least;
}

static void cut_chain(cutter *c, uint32_t chain) {
    st_circuit circuit = circuit_of_chain(c, chain);
    uint32_t link = c->layer->chains.at[chain].first_link, opening = ST_NONE;
    stretch s = {.first = circuit.first, .period = circuit.count};
    for (uint32_t i = 0; i < circuit.count; i++) {
        if (!(c->marks[circuit.first + i] & ST_MARK_NODE))
            continue;
        s.count = i - s.start + 1;
        if (opening == ST_NONE)
            opening = i;
        else
            set_link(c, link++, chain, s);
        s.start = i;
    }
    if (!circuit.closed)
        return;
    s.ring = opening == ST_NONE;
    if (s.ring)
        s.start = opening = least_point(c->features->points.at + circuit.first, circuit.count);
    s.count = circuit.count - s.start + opening + 1;
    set_link(c, link, chain, s);
}

static bool cut_chains(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    for (size_t chain = first; chain < end; chain++)
        cut_chain(context, (uint32_t)chain);
    return true;
}

/* No path branches within a stretch, so its first edge and its length identify it. */
typedef struct {
    uint64_t from, to, count;
} identity;

static identity identity_of(const cutter *c, size_t link) {
    const stretch *s = &c->stretches[link];
    bool reversed = c->layer->links.at[link].reversed;
    return (identity){key_at(c, s, 0, reversed), key_at(c, s, 1, reversed), s->count};
}

/* Sets the `arc` of each link to the first link with the same stretch. */
static bool match_stretches(cutter *c, const st_job *job, st_error *error) {
    st_pairs pairs = {0};
    bool ok = true;
    for (size_t link = 0; ok && link < c->layer->links.count; link++) {
        if (!c->stretches[link].shared)
            continue;
        identity id = identity_of(c, link);
        ok = st_vec_push(&pairs, (st_pair){st_hash_bytes(&id, sizeof id), link});
    }
    ok = ok && st_sort_parallel(&pairs, job, error);
    for (size_t first = 0, i = 1; ok && i < pairs.count; i++) {
        if (pairs.at[i].key != pairs.at[first].key)
            first = i;
        for (size_t k = first; k < i; k++) {
            identity mine = identity_of(c, pairs.at[i].value), theirs = identity_of(c, pairs.at[k].value);
            if (!memcmp(&mine, &theirs, sizeof mine)) {
                c->layer->links.at[pairs.at[i].value].arc = (uint32_t)pairs.at[k].value;
                break;
            }
        }
    }
    st_vec_free(&pairs);
    return ok;
}

static bool number_arcs(cutter *c) {
    st_layer *layer = c->layer;
    size_t points = 0;
    for (uint32_t i = 0; i < layer->links.count; i++) {
        st_link *link = &layer->links.at[i];
        if (link->arc == i) {
            const stretch *s = &c->stretches[i];
            uint8_t flags = (s->ring ? ST_ARC_RING : 0) | (link->reversed ? ST_ARC_TURNED : 0);
            link->arc = (uint32_t)layer->arcs.count;
            ST_TRY(st_vec_push(&layer->arcs,
                               (st_arc){.first = (uint32_t)points, .count = s->count, .flags = flags}));
            ST_TRY(st_vec_push(&c->owners, i));
            points += s->count;
        } else {
            link->arc = layer->links.at[link->arc].arc;
        }
        layer->arcs.at[link->arc].use_count++;
    }
    return st_vec_resize(&layer->points, points);
}

static void turn_to_first_use(st_layer *layer) {
    for (size_t i = 0; i < layer->links.count; i++)
        layer->links.at[i].reversed ^= (layer->arcs.at[layer->links.at[i].arc].flags & ST_ARC_TURNED) != 0;
    for (size_t i = 0; i < layer->arcs.count; i++)
        layer->arcs.at[i].flags &= (uint8_t)~ST_ARC_TURNED;
}

static bool copy_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    cutter *c = context;
    for (size_t number = first; number < end; number++) {
        const st_arc *arc = &c->layer->arcs.at[number];
        const stretch *s = &c->stretches[c->owners.at[number]];
        const st_point *from = c->features->points.at + s->first;
        st_point *to = c->layer->points.at + arc->first;
        uint32_t before_wrap = ST_MIN(s->count, s->period - s->start);
        memcpy(to, from + s->start, before_wrap * sizeof *to);
        memcpy(to + before_wrap, from, (s->count - before_wrap) * sizeof *to);
        if (arc->flags & ST_ARC_TURNED)
            st_points_reverse(to, arc->count);
    }
    return true;
}

static bool make_links(cutter *c, const st_job *job, st_error *error) {
    st_layer *layer = c->layer;
    ST_TRY(st_job_ranges(job, layer->chains.count, STEP, count_links, c, error));
    uint32_t links = 0;
    for (size_t i = 0; i < layer->chains.count; i++) {
        layer->chains.at[i].first_link = links;
        links += layer->chains.at[i].link_count;
    }
    c->stretches = st_array_new(links, sizeof *c->stretches);
    return c->stretches && st_vec_resize(&layer->links, links) &&
           st_job_ranges(job, layer->chains.count, STEP, cut_chains, c, error);
}

bool st_cut_arcs(const st_features *features, const st_u32s *chains, const uint8_t *marks,
                 bool keep_direction, const st_job *job, st_layer *layer, st_error *error) {
    cutter c = {.features = features, .chains = chains, .marks = marks, .layer = layer};
    bool ok = make_links(&c, job, error) && match_stretches(&c, job, error) && number_arcs(&c);
    if (ok && keep_direction)
        turn_to_first_use(layer);
    ok = ok && st_job_ranges(job, layer->arcs.count, STEP, copy_arcs, &c, error);
    free(c.stretches);
    st_vec_free(&c.owners);
    return ok;
}
