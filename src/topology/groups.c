/* Merges the layers of a group, and splits them again. A member's features, chains and links stay together in
 * the whole, so only arcs and point features have to be picked out. */
#include "topology/groups.h"

#include "base/parallel.h"
#include "topology/arcs.h"

enum { ARCS_A_TASK = 1024 };

static bool append_member(st_features *all, st_features *member) {
    size_t first_feature = all->features.count, first_path = all->paths.count,
           first_point = all->points.count;
    ST_TRY(st_vec_append(&all->features, member->features.at, member->features.count) &&
           st_vec_append(&all->paths, member->paths.at, member->paths.count) &&
           st_vec_append(&all->points, member->points.at, member->points.count));
    for (size_t i = first_feature; i < all->features.count; i++)
        all->features.at[i].first_path += (uint32_t)first_path;
    for (size_t i = first_path; i < all->paths.count; i++)
        all->paths.at[i].first += first_point;
    st_features_free_geometry(member);
    return true;
}

/* A set's number means something only in its own layer, so the whole has just the empty set. */
static bool set_attributes_aside(st_group *group, st_features *all) {
    uint32_t empty;
    ST_TRY(st_vec_resize(&group->attributes, all->features.count) &&
           st_dictionary_add(&all->attributes.sets, "", 0, &empty));
    for (size_t i = 0; i < all->features.count; i++) {
        group->attributes.at[i] = all->features.at[i].attributes;
        all->features.at[i].attributes = empty;
    }
    return true;
}

static bool take_in(st_group *group, st_features *all, st_features *member, st_layer *layer,
                    st_error *error) {
    if (!st_check_layer_size(member->name, all->paths.count + member->paths.count,
                             all->points.count + member->points.count, error)) {
        st_error_prefix(error, "with the layers that share its borders");
        return false;
    }
    ST_TRY(all->name || (all->name = strdup(member->name)));
    ST_TRY(st_vec_push(&group->feature_counts, (uint32_t)member->features.count) &&
           append_member(all, member));
    *layer = (st_layer){.name = member->name,
                        .attributes = member->attributes,
                        .threshold = ST_DEFAULT_THRESHOLD,
                        .maxzoom = ST_MAX_ZOOM,
                        .group = group->number};
    *member = (st_features){0};
    return true;
}

bool st_group_topology(st_group *group, st_features *features, const uint32_t *groups, st_layer *layers,
                       size_t count, const st_topology_options *options, const st_job *job, st_error *error) {
    st_features all = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = groups[i] != group->number || take_in(group, &all, &features[i], &layers[i], error);
    ok = ok && set_attributes_aside(group, &all) && st_topology(&all, options, job, &group->whole, error);
    st_features_free(&all);
    return ok;
}

typedef struct {
    const st_group *group;
    const st_layer *whole;
    st_layer *layer;
    uint32_t first_feature, first_chain, first_link; /* the member's, in the whole */
    st_u32s origins;                                 /* for each of its arcs, the whole's */
    st_u32s numbers;                                 /* for each arc of the whole, the member's or ST_NONE */
    st_u32s first_runs;                              /* for each of its arcs */
} splitter;

static bool take_features(splitter *s, uint32_t count) {
    const st_layer *whole = s->whole;
    st_layer *layer = s->layer;
    assert(count); /* a member has a segment */
    ST_TRY(st_vec_append(&layer->features, whole->features.at + s->first_feature, count));
    s->first_chain = layer->features.at[0].first_chain;
    size_t chains = st_vec_last(&layer->features).first_chain + st_vec_last(&layer->features).chain_count -
                    s->first_chain;
    ST_TRY(st_vec_append(&layer->chains, whole->chains.at + s->first_chain, chains));
    s->first_link = layer->chains.at[0].first_link;
    size_t links =
        st_vec_last(&layer->chains).first_link + st_vec_last(&layer->chains).link_count - s->first_link;
    ST_TRY(st_vec_append(&layer->links, whole->links.at + s->first_link, links));
    for (st_feature *feature = layer->features.at; feature < layer->features.at + count; feature++) {
        feature->first_chain -= s->first_chain;
        feature->attributes = s->group->attributes.at[s->first_feature + (feature - layer->features.at)];
        feature->flags &= (uint8_t)~ST_FEATURE_COVERAGE;
    }
    for (st_chain *chain = layer->chains.at; chain < layer->chains.at + chains; chain++) {
        chain->first_link -= s->first_link;
        chain->feature -= s->first_feature;
    }
    for (size_t i = 0; i < links; i++)
        layer->links.at[i].chain -= s->first_chain;
    return true;
}

static bool take_point_features(const splitter *s) {
    st_layer *layer = s->layer;
    for (size_t i = 0; i < s->whole->point_features.count; i++) {
        st_point_feature point = s->whole->point_features.at[i];
        point.feature -= s->first_feature;
        if (point.feature >= layer->features.count)
            continue;
        ST_TRY(st_vec_push(&layer->point_features, point));
        layer->box = st_box_add(layer->box, point.at);
    }
    return true;
}

static uint32_t runs_of(const st_arc *arc) {
    return (arc->count + ST_RUN_POINTS - 1) / ST_RUN_POINTS;
}

/* Makes an arc of the member from one of the whole, with the uses that are the member's. */
static bool add_arc(splitter *s, const st_link *first_use, size_t *points, uint32_t *runs) {
    st_layer *layer = s->layer;
    const st_arc *origin = &s->whole->arcs.at[first_use->arc];
    st_arc arc = {ST_FIRST(*points), .count = origin->count, .first_use = (uint32_t)layer->uses.count,
                  .flags = (origin->flags & ST_ARC_RING) | (first_use->reversed ? ST_ARC_TURNED : 0)};
    for (uint32_t i = 0; i < origin->use_count; i++) {
        uint32_t link = s->whole->uses.at[origin->first_use + i] - s->first_link;
        ST_TRY(link >= layer->links.count || st_vec_push(&layer->uses, link));
    }
    arc.use_count = (uint32_t)layer->uses.count - arc.first_use;
    if (arc.use_count < origin->use_count)
        arc.flags |= ST_ARC_SHARED;
    s->numbers.at[first_use->arc] = (uint32_t)layer->arcs.count;
    ST_TRY(st_vec_push(&layer->arcs, arc) && st_vec_push(&s->origins, first_use->arc) &&
           st_vec_push(&s->first_runs, *runs));
    *points += arc.count;
    *runs += runs_of(&arc);
    return true;
}

static bool take_arcs(splitter *s) {
    st_layer *layer = s->layer;
    size_t points = 0;
    uint32_t runs = 0;
    ST_TRY(st_vec_resize(&s->numbers, s->whole->arcs.count) &&
           st_vec_reserve(&layer->uses, layer->links.count));
    assert(s->numbers.at); /* a member has an arc */
    st_parallel_fill(s->numbers.at, 0xff, s->numbers.count * sizeof *s->numbers.at);
    for (st_link *link = layer->links.at; link < layer->links.at + layer->links.count; link++) {
        ST_TRY(s->numbers.at[link->arc] != ST_NONE || add_arc(s, link, &points, &runs));
        link->arc = s->numbers.at[link->arc];
    }
    return st_vec_resize(&layer->points, points) && st_vec_resize(&layer->tags, points) &&
           st_vec_resize(&layer->details, points) && st_vec_resize(&layer->runs, runs);
}

static const st_run *first_run_of(const st_layer *layer, uint32_t arc) {
    size_t low = 0, high = layer->runs.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (layer->runs.at[middle].arc < arc)
            low = middle + 1;
        else
            high = middle;
    }
    return &layer->runs.at[low];
}

static bool copy_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const splitter *s = context;
    const st_layer *whole = s->whole;
    const st_layer *layer = s->layer;
    for (uint32_t number = (uint32_t)first; number < end; number++) {
        const st_arc *arc = &layer->arcs.at[number], *origin = &whole->arcs.at[s->origins.at[number]];
        memcpy(layer->points.at + st_arc_first(arc), whole->points.at + st_arc_first(origin),
               arc->count * sizeof(st_point));
        memcpy(layer->tags.at + st_arc_first(arc), whole->tags.at + st_arc_first(origin),
               arc->count * sizeof(uint32_t));
        memcpy(layer->details.at + st_arc_first(arc), whole->details.at + st_arc_first(origin), arc->count);
        const st_run *from = first_run_of(whole, s->origins.at[number]);
        for (uint32_t i = 0; i < runs_of(arc); i++)
            layer->runs.at[s->first_runs.at[number] + i] =
                (st_run){from[i].box,
                         number,
                         ST_FIRST(st_arc_first(arc) + (size_t)i * ST_RUN_POINTS),
                         .tag = from[i].tag,
                         .count = from[i].count,
                         .detail = from[i].detail};
    }
    return true;
}

static bool take_member(splitter *s, uint32_t feature_count, const st_job *job, st_error *error) {
    st_layer *layer = s->layer;
    layer->box = ST_BOX_EMPTY;
    s->origins.count = s->first_runs.count = 0;
    ST_TRY(take_features(s, feature_count) && take_point_features(s) && take_arcs(s) &&
           st_job_ranges(job, layer->arcs.count, ARCS_A_TASK, copy_arcs, s, error) &&
           st_describe_arcs(layer));
    for (size_t i = 0; i < layer->runs.count; i++)
        layer->box = st_box_union(layer->box, layer->runs.at[i].box);
    s->first_feature += feature_count;
    return true;
}

bool st_group_split(const st_group *group, st_layer *layers, size_t count, const st_job *job,
                    st_error *error) {
    splitter s = {.group = group, .whole = &group->whole};
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool != NULL;
    for (size_t i = 0, member = 0; ok && i < count; i++) {
        if (layers[i].group != group->number)
            continue;
        s.layer = &layers[i];
        ok = take_member(&s, group->feature_counts.at[member++], job, error);
        assert(!ok || !st_layer_validate(s.layer));
    }
    st_pool_stop(pool);
    st_vec_free(&s.origins);
    st_vec_free(&s.numbers);
    st_vec_free(&s.first_runs);
    return ok;
}

void st_group_free(st_group *group) {
    st_layer_free(&group->whole);
    st_vec_free(&group->feature_counts);
    st_vec_free(&group->attributes);
}
