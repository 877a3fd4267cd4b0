/* Polygons that overlap, such as ranges or buffers, can neither merge nor be shown well by squares. A *pile*
 * is the detached faces of about one size whose middles lie in one cell of that size. Its faces are taken in
 * order of importance, and a face's *depth* is the area of those before it, in cells. The deepest leave, so a
 * polygon that lies alone never does. */
#include "base/hash.h"
#include "select/polygons/faces.h"
#include "select/priority.h"

/* In pixels. Smaller faces do well as specks, unless they surely overlap. */
enum { LEAST_WIDTH = 4 };

/* Depths are counted in steps of the fourth root of 2. Step 0 is what could lie side by side in a cell. */
enum { STEPS_PER_DOUBLING = 4, DEPTH_STEPS = 32 * STEPS_PER_DOUBLING };

typedef struct {
    st_thinning *thinning;
    st_thinning_pool *pool;
    st_pairs piles; /* a cell and its size, and a face */
    st_bytes steps; /* for each of those, the step of its depth */
} piler;

/* A face's cell is 2 to this power wide, which is at least its span. */
static int cell_bits(const st_face *face) {
    return ST_MIN(ilogb(fmax(st_box_span(face->box), 1)) + 1, ST_WORLD_BITS);
}

/* Of the faces that meet a box. */
static bool list_piles(piler *p, st_box box) {
    const st_thinning *t = p->thinning;
    p->piles.count = 0;
    for (size_t i = 0; i < p->pool->faces.count; i++) {
        uint32_t number = p->pool->faces.at[i];
        const st_face *face = &t->faces.at[number];
        if (!st_box_meets(box, face->box) || face->area < t->islands.at[face->island].area)
            continue;
        uint32_t luck = (uint32_t)st_hash_word(st_point_key(st_box_middle(face->box)));
        ST_TRY(st_vec_push(&p->piles,
                           (st_pair){st_pack(~st_priority(t, st_face_feature(t, number)), luck), number}));
    }
    ST_TRY(st_sort(&p->piles, NULL));
    for (st_pair *pile = p->piles.at; pile && pile < p->piles.at + p->piles.count; pile++) {
        const st_face *face = &t->faces.at[pile->value];
        /* The leading 1 tells the sizes apart. */
        pile->key = ((uint64_t)1 << 2 * ST_WORLD_BITS | st_curve_key(st_box_middle(face->box))) >>
                    2 * cell_bits(face);
    }
    return st_sort(&p->piles, NULL) && st_vec_resize(&p->steps, p->piles.count);
}

/* Whether a pile's faces have more area than there is room for in the box round them. */
static bool surely_overlap(const piler *p, size_t first, size_t end) {
    st_box box = ST_BOX_EMPTY;
    double area = 0;
    for (size_t i = first; i < end; i++) {
        const st_face *face = &p->thinning->faces.at[p->piles.at[i].value];
        box = st_box_union(box, face->box);
        area += face->area;
    }
    return area > ST_SURE_OVERLAP * st_box_area(box);
}

static void measure_pile(piler *p, size_t first, size_t end) {
    double depth = 0, least = LEAST_WIDTH * st_thinning_pixel(p->thinning);
    bool overlap = surely_overlap(p, first, end);
    for (size_t i = first; i < end; i++) {
        const st_face *face = &p->thinning->faces.at[p->piles.at[i].value];
        bool counts = overlap || face->area >= least * least;
        p->steps.at[i] =
            counts ? (uint8_t)fmin(STEPS_PER_DOUBLING * log2(fmax(depth, 1)), DEPTH_STEPS - 1) : 0;
        depth += counts ? ldexp(face->area, -2 * cell_bits(face)) : 0;
    }
}

/* Fills `steps`, and gives the step from which faces must leave, or DEPTH_STEPS. */
static unsigned find_cutoff(piler *p, st_box tile, double wanted) {
    size_t in_tile[DEPTH_STEPS] = {0}, leaving = 0;
    for (size_t first = 0, end; first < p->piles.count; first = end)
        measure_pile(p, first, end = st_pairs_run_end(&p->piles, first));
    for (size_t i = 0; i < p->piles.count; i++)
        in_tile[p->steps.at[i]] += st_box_meets(tile, p->thinning->faces.at[p->piles.at[i].value].box);
    unsigned cutoff = DEPTH_STEPS;
    while (cutoff > 1 && (double)leaving < wanted)
        leaving += in_tile[--cutoff];
    return 4.0 * (double)leaving > wanted ? cutoff : DEPTH_STEPS;
}

static void mark_overlaps(const piler *p) {
    st_thinning *t = p->thinning;
    for (size_t first = 0, end; first < p->piles.count; first = end) {
        bool overlap = surely_overlap(p, first, end = st_pairs_run_end(&p->piles, first));
        for (size_t i = first; overlap && i < end; i++)
            t->islands.at[t->faces.at[p->piles.at[i].value].island].overlaps = true;
    }
}

/* The first face of a pile takes over the sums. */
static bool drop_faces(const piler *p, unsigned cutoff) {
    st_thinning *t = p->thinning;
    for (size_t first = 0, i = 0; i < p->piles.count; i++) {
        first = p->piles.at[i].key == p->piles.at[first].key ? first : i;
        if (p->steps.at[i] < cutoff)
            continue;
        if (t->speck_heirs.count)
            t->speck_heirs.at[p->piles.at[i].value] = (uint32_t)p->piles.at[first].value;
        ST_TRY(st_drop_face(t, (uint32_t)p->piles.at[i].value, ST_NONE));
    }
    st_u32s *faces = &p->pool->faces;
    size_t kept = 0;
    for (size_t i = 0; i < faces->count; i++)
        if (st_face_is_drawn(t, faces->at[i]))
            faces->at[kept++] = faces->at[i];
    faces->count = kept;
    return true;
}

/* Most maps have no piles, which the tile alone shows. */
static bool thin(piler *p, st_box tile, double wanted) {
    ST_TRY(st_find_priorities(p->thinning) && list_piles(p, tile));
    if (find_cutoff(p, tile, wanted) == DEPTH_STEPS)
        return true;
    ST_TRY(list_piles(p, p->thinning->layer->box));
    unsigned cutoff = find_cutoff(p, tile, wanted);
    mark_overlaps(p);
    return cutoff == DEPTH_STEPS || drop_faces(p, cutoff);
}

static bool has_lone_face(const st_thinning *t) {
    for (size_t i = 0; i < t->islands.count; i++)
        if (t->islands.at[i].faces == 1)
            return true;
    return false;
}

bool st_thin_piles(st_thinning *t, st_thinning_pool *pool, st_box tile, double wanted) {
    piler p = {t, .pool = pool};
    bool ok = !has_lone_face(t) || thin(&p, tile, wanted);
    st_vec_free(&p.piles);
    st_vec_free(&p.steps);
    return ok;
}
