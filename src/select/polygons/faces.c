#include "select/polygons/faces.h"

#include "base/parallel.h"
#include "select/replay/replay.h"

enum { STEP = 1 << 11 };

typedef struct {
    st_thinning *thinning;
    uint64_t *sweeps; /* for each arc, twice the area that it sweeps about the origin, modulo 2^64 */
} measurer;

static bool sweep_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const measurer *m = context;
    const st_layer *layer = m->thinning->layer;
    for (const st_arc *arc = layer->arcs.at + first; arc < layer->arcs.at + end; arc++) {
        const st_point *points = layer->points.at + st_arc_first(arc);
        uint64_t sum = 0;
        for (uint32_t i = 1; arc->flags & ST_ARC_POLYGONS && i < arc->count; i++)
            sum += (uint64_t)((int64_t)points[i - 1].x * points[i].y) -
                   (uint64_t)((int64_t)points[i].x * points[i - 1].y);
        m->sweeps[arc - layer->arcs.at] = sum;
    }
    return true;
}

/* The sums wrap round, but a face's own total is below 2^64, and so comes out exact. */
static bool measure_faces(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const measurer *m = context;
    const st_thinning *t = m->thinning;
    const st_layer *layer = t->layer;
    for (uint32_t number = (uint32_t)first; number < end; number++) {
        st_face *face = &t->faces.at[number];
        uint64_t sum = 0;
        for (uint32_t c = face->shell; st_is_of_face(t, c, number); c++) {
            const st_chain *chain = &layer->chains.at[c];
            for (const st_link *link = layer->links.at + chain->first_link;
                 link < layer->links.at + chain->first_link + chain->link_count; link++) {
                sum += link->reversed ? -m->sweeps[link->arc] : m->sweeps[link->arc];
                for (uint32_t run = t->first_runs.at[link->arc];
                     !chain->hole && run < t->first_runs.at[link->arc + 1]; run++)
                    face->box = st_box_union(face->box, layer->runs.at[run].box);
            }
        }
        face->area = (double)sum / 2;
    }
    return true;
}

static bool list_faces(st_thinning *t) {
    const st_layer *layer = t->layer;
    for (uint32_t chain = 0; chain < layer->chains.count; chain++) {
        const st_feature *feature = st_chain_feature(layer, chain);
        if (feature->kind != ST_POLYGON)
            continue;
        ST_TRY(t->chain_faces.count || (st_vec_filled(&t->chain_faces, layer->chains.count, 0xff) &&
                                        st_vec_reserve(&t->faces, layer->chains.count - chain)));
        uint32_t number = (uint32_t)t->faces.count;
        if (!layer->chains.at[chain].hole)
            ST_TRY(st_vec_push(&t->faces,
                               (st_face){0, ST_BOX_EMPTY, chain, ST_NONE, number, feature->attributes}) &&
                   st_vec_push(&t->pools.at[st_pool_number(t, feature)].faces, number));
        t->chain_faces.at[chain] = (uint32_t)t->faces.count - 1;
    }
    return true;
}

/* Where more than two polygons run along an arc, each is paired with the first that runs the other way. */
bool st_each_border_on(const st_thinning *t, const st_arc *arc, st_border_fn *visit, void *context) {
    const st_layer *layer = t->layer;
    uint32_t sides[2] = {ST_NONE, ST_NONE};
    for (uint32_t use = 0; arc->use_count > 1 && use < arc->use_count; use++) {
        const st_link *link = &layer->links.at[layer->uses.at[arc->first_use + use]];
        uint32_t face = t->chain_faces.at[link->chain], other = sides[!link->reversed];
        if (face == ST_NONE)
            continue;
        if (sides[link->reversed] == ST_NONE)
            sides[link->reversed] = face;
        if (other != ST_NONE && st_face_pool(t, face) == st_face_pool(t, other))
            ST_TRY(visit(context, arc, face, other));
    }
    return true;
}

bool st_each_border(const st_thinning *t, st_border_fn *visit, void *context) {
    for (size_t i = 0; i < t->arcs.count; i++) {
        const st_live_arc *live = &t->arcs.at[i];
        const st_arc *arc = &t->layer->arcs.at[live->number];
        if (st_live_arc_has_sides(live) && arc->use_count <= 2)
            ST_TRY(live->users < 2 || visit(context, arc, live->sides[0], live->sides[1]));
        else
            ST_TRY(st_each_border_on(t, arc, visit, context));
    }
    return true;
}

/* While islands are being found, a face's `island` is an earlier face of the same one, or itself. */
static uint32_t first_of_island(st_face *faces, uint32_t face) {
    while (faces[face].island != face)
        face = faces[face].island = faces[faces[face].island].island;
    return face;
}

typedef struct {
    st_thinning *thinning;
    size_t *border_counts; /* for each pool */
} joiner;

static bool join_faces(void *context, const st_arc *arc, uint32_t one, uint32_t other) {
    (void)arc;
    const joiner *j = context;
    st_thinning *t = j->thinning;
    j->border_counts[st_face_pool(t, one)]++;
    one = first_of_island(t->faces.at, one);
    other = first_of_island(t->faces.at, other);
    t->faces.at[ST_MAX(one, other)].island = ST_MIN(one, other);
    return true;
}

static bool find_islands(st_thinning *t) {
    joiner j = {t, calloc(t->pools.count, sizeof *j.border_counts)};
    bool ok = j.border_counts && st_each_border(t, join_faces, &j);
    /* Terraces of houses have fewer borders than faces, and a coverage has two or three times as many. */
    for (size_t i = 0; ok && i < t->pools.count; i++)
        t->pools.at[i].is_coverage = j.border_counts[i] > t->pools.at[i].faces.count;
    free(j.border_counts);
    for (uint32_t number = 0; ok && number < t->faces.count; number++) {
        st_face *face = &t->faces.at[number];
        bool is_first = face->island == number;
        face->island = is_first ? (uint32_t)t->islands.count : t->faces.at[face->island].island;
        ST_TRY(!is_first || st_vec_push(&t->islands, (st_island){0, ST_BOX_EMPTY, ST_NONE, 0, false}));
        st_island *island = &t->islands.at[face->island];
        island->area += face->area;
        island->faces++;
        island->box = st_box_union(island->box, face->box);
    }
    return ok;
}

bool st_find_faces(st_thinning *t) {
    ST_TRY(list_faces(t));
    if (!t->faces.count)
        return true;
    measurer m = {t, st_array_new(t->layer->arcs.count, sizeof *m.sweeps)};
    bool ok = m.sweeps && st_parallel_for(t->layer->arcs.count, STEP, sweep_arcs, &m) &&
              st_parallel_for(t->faces.count, STEP, measure_faces, &m);
    st_array_free(m.sweeps);
    return ok && st_drop_needless_arcs(t) && find_islands(t);
}

bool st_drop_face(st_thinning *t, uint32_t face, uint32_t heir) {
    t->faces.at[face].heir = heir;
    for (uint32_t chain = t->faces.at[face].shell; st_is_of_face(t, chain, face); chain++)
        ST_TRY(st_drop_chain(t, chain, heir == ST_NONE ? ST_NONE : t->faces.at[heir].shell));
    return !t->replay || st_replay_drop(t, face, heir);
}
