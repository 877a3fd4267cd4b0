/* Specks gather up the quadtree. A cell's specks become one while their total stays small, so where they are
 * dense each square has a small cell to itself and cannot overlap the next, and a lone one stays apart. */
#include "base/hash.h"
#include "select/polygons/crowds.h"
#include "select/polygons/faces.h"
#include "select/priority.h"

#include <float.h>

enum {
    SQUARE_AREA = 4,    /* the most that specks gather to, in least areas */
    SPARSE_CELL = 64,   /* the widest cell in which they do so, in such squares */
    LEAST_SQUARE = 4,   /* in cells of the grid; specks gather to this from any distance */
    COMPACT_LENGTH = 6, /* in widths: the longest rectangle that is compact */
    THIN_AREA = 8,      /* in least areas: up to this, a thin island is a speck */
};

/* In cells of the grid. Rounding may take the corners of a narrower island, or all of it. */
#define THIN_WIDTH 1.5
/* In cells, and square cells. Even where the least area is low, so narrow and small a sliver is a speck. */
#define SLIVER_WIDTH 0.5
#define SLIVER_AREA 64.0

typedef struct {
    st_thinning *thinning;
    st_speck *specks;
    size_t kept;
    st_pairs keys; /* of the specks as they came */
    double most_area, least_square;
    int least_bits;
} gatherer;

static bool is_small(const st_thinning *t, const st_island *island, double least_area, double drawable) {
    double width = (double)island->box.max_x - island->box.min_x,
           height = (double)island->box.max_y - island->box.min_y;
    double grid = (double)st_thinning_grid(t), length = sqrt(width * width + height * height);
    if (island->area >= THIN_AREA * least_area)
        return island->area < SLIVER_AREA * grid * grid && island->area < SLIVER_WIDTH * grid * length;
    return island->area < drawable || island->area < THIN_WIDTH * grid * length ||
           (island->area < least_area && !st_island_is_long(island, least_area));
}

/* Whether `one` should give its attributes to a square that holds both. */
static bool outranks(const st_thinning *t, const st_speck *one, const st_speck *other) {
    if (one->hidden != other->hidden)
        return other->hidden;
    uint32_t mine = st_set_priority(t, one->set), theirs = st_set_priority(t, other->set);
    if (mine != theirs || one->lot != other->lot)
        return mine != theirs ? mine > theirs : one->lot > other->lot;
    return st_hash_word(st_point_key(one->at)) > st_hash_word(st_point_key(other->at));
}

static void absorb(st_thinning *t, st_speck *speck, st_speck other) {
    double area = speck->area + other.area;
    double overlap = area > 0 ? (speck->overlap * speck->area + other.overlap * other.area) / area : 0;
    bool yields = outranks(t, &other, speck);
    if (t->speck_heirs.count)
        t->speck_heirs.at[yields ? speck->face : other.face] = yields ? other.face : speck->face;
    if (yields)
        *speck = other;
    speck->area = area;
    speck->overlap = (uint8_t)(overlap + 0.5);
    speck->is_several = true;
}

/* Walks round a shell and gives how far that was. If it gets as far as `most`, it stops there and sets `at`.
 */
static double walk_shell(const st_layer *layer, const st_chain *shell, double most, st_point *at) {
    double walked = 0;
    for (uint32_t link = shell->first_link; link < shell->first_link + shell->link_count; link++) {
        const st_arc *arc = &layer->arcs.at[layer->links.at[link].arc];
        for (const st_point *p = layer->points.at + st_arc_first(arc);
             p + 1 < layer->points.at + st_arc_end(arc); p++) {
            double dx = (double)p[1].x - p->x, dy = (double)p[1].y - p->y, length = sqrt(dx * dx + dy * dy);
            if (walked + length >= most) {
                double along = (most - walked) / length;
                *at = (st_point){(int32_t)lrint(p->x + along * dx), (int32_t)lrint(p->y + along * dy)};
                return most;
            }
            walked += length;
        }
    }
    return walked;
}

static bool is_compact(const st_thinning *t, st_box box, double area) {
    double span = st_box_span(box);
    return span <= 2 * (double)st_thinning_grid(t) ||
           (2 * area >= st_box_area(box) && span * span <= COMPACT_LENGTH * area);
}

/* The middle of a compact island. Another polygon may lie at the middle of a crescent, and the middles of
 * strips crowd into rows, so such a one takes a place on its shell by lot. */
static st_point anchor_of(const st_thinning *t, const st_face *face) {
    const st_island *island = &t->islands.at[face->island];
    const st_chain *shell = &t->layer->chains.at[face->shell];
    st_point at = st_box_middle(island->box);
    if (is_compact(t, island->box, island->area))
        return at;
    double perimeter = walk_shell(t->layer, shell, INFINITY, &at);
    walk_shell(t->layer, shell, st_hash_fraction(st_point_key(at)) * perimeter, &at);
    return at;
}

static float reach_from(st_point at, st_box box) {
    return (float)fmax(fmax((double)at.x - box.min_x, (double)box.max_x - at.x),
                       fmax((double)at.y - box.min_y, (double)box.max_y - at.y));
}

/* Of any faces, each draws the greatest lot with a chance in proportion to its area (Efraimidis and Spirakis,
 * 2006). So squares give each class its share of the ground, where the largest face would always win. */
static float lot_of(const st_face *face) {
    uint64_t corners = st_hash_both(st_point_key((st_point){face->box.min_x, face->box.min_y}),
                                    st_point_key((st_point){face->box.max_x, face->box.max_y}));
    return (float)face->area / (FLT_MIN - logf((float)st_hash_fraction(corners)));
}

static st_speck speck_of(const st_thinning *t, uint32_t number) {
    const st_face *face = &t->faces.at[number];
    const st_feature *feature = st_face_feature(t, number);
    st_box box = face->box;
    st_point at = anchor_of(t, face);
    return (st_speck){face->area,
                      at,
                      number,
                      (uint32_t)(feature - t->layer->features.at),
                      feature->attributes,
                      (float)face->area,
                      lot_of(face),
                      (float)(((double)box.max_x - box.min_x + 1) / ((double)box.max_y - box.min_y + 1)),
                      reach_from(at, t->islands.at[face->island].box),
                      .overlap = t->islands.at[face->island].overlaps ? UINT8_MAX : 0,
                      .has_siblings = feature->chain_count > 1};
}

/* Makes specks of the islands that are small, or, given `crowds`, of those that are in one. */
static bool add_specks(st_thinning *t, st_thinning_pool *pool, double least_area, const st_crowds *crowds) {
    double drawable = fmin(least_area, st_thinning_drawable_area(t));
    size_t kept = 0;
    for (size_t i = 0; i < pool->faces.count; i++) {
        uint32_t number = pool->faces.at[i];
        const st_face *face = &t->faces.at[number];
        st_island *island = &t->islands.at[face->island];
        if (crowds ? !st_crowds_hold(crowds, island) : !is_small(t, island, least_area, drawable)) {
            pool->faces.at[kept++] = number;
            continue;
        }
        st_speck speck = speck_of(t, number);
        if (island->speck == ST_NONE) {
            island->speck = (uint32_t)pool->specks.count;
            ST_TRY(st_vec_push(&pool->specks, speck));
        } else {
            absorb(t, &pool->specks.at[island->speck], speck);
        }
        ST_TRY(st_drop_face(t, number, ST_NONE));
    }
    pool->faces.count = kept;
    return true;
}

static bool sort_specks(st_thinning_pool *pool, st_pairs *keys) {
    size_t count = pool->specks.count;
    ST_TRY(st_vec_resize(keys, count));
    bool in_order = true;
    for (size_t i = 0; i < count; i++) {
        keys->at[i] = (st_pair){st_curve_key(pool->specks.at[i].at), i};
        in_order &= !i || keys->at[i - 1].key <= keys->at[i].key;
    }
    if (in_order)
        return true;
    st_speck *sorted = st_sort(keys, NULL) ? st_array_new(count, sizeof *sorted) : NULL;
    ST_TRY(sorted);
    for (size_t i = 0; i < count; i++)
        sorted[i] = pool->specks.at[keys->at[i].value];
    st_array_free(pool->specks.at);
    pool->specks.at = sorted;
    pool->specks.capacity = count;
    return true;
}

/* Makes one speck of those that were kept from `start` on. Polygons that overlap have more area than the
 * ground under them, so it gets no more than the box round them has. */
static double unite(gatherer *g, size_t start) {
    double low[] = {INFINITY, INFINITY}, high[] = {-INFINITY, -INFINITY};
    for (const st_speck *speck = g->specks + start; speck < g->specks + g->kept; speck++) {
        double at[] = {speck->at.x, speck->at.y};
        for (int axis = 0; axis < 2; axis++) {
            low[axis] = ST_MIN(low[axis], at[axis] - speck->reach);
            high[axis] = ST_MAX(high[axis], at[axis] + speck->reach);
        }
    }
    st_speck *all = &g->specks[start];
    for (; g->kept > start + 1; g->kept--)
        absorb(g->thinning, all, g->specks[g->kept - 1]);
    all->reach = (float)fmax(fmax(all->at.x - low[0], high[0] - all->at.x),
                             fmax(all->at.y - low[1], high[1] - all->at.y));
    double room = (high[0] - low[0]) * (high[1] - low[1]);
    if (all->area > ST_SURE_OVERLAP * room)
        all->overlap = UINT8_MAX;
    return all->area = fmin(all->area, room);
}

/* Gathers the specks `first` to `end` - 1, which are all that lie in a cell of 2^bits, and returns their
 * area. */
static double gather_cell(gatherer *g, size_t first, size_t end, int bits) {
    size_t start = g->kept;
    double area = 0;
    if (end - first == 1) {
        area = (g->specks[g->kept++] = g->specks[first]).area;
    } else {
        uint64_t last = g->keys.at[end - 1].key, apart = g->keys.at[first].key ^ last;
        int half = apart ? 63 - __builtin_clzll(apart) : -1;
        st_pairs range = {g->keys.at + first, end - first, 0};
        size_t middle = apart ? first + st_pairs_find(&range, last >> half << half) : (first + end) / 2;
        area = gather_cell(g, first, middle, half);
        area += gather_cell(g, middle, end, half);
        if (half >= g->least_bits && area > g->least_square &&
            (area > g->most_area || ldexp(2, half) > SPARSE_CELL * g->most_area))
            return area;
        area = unite(g, start);
    }
    g->specks[start].cell_bits = (uint8_t)ST_MAX(bits, 0);
    return area;
}

/* The specks are sorted, before and after. */
static bool add_crowded_specks(st_thinning *t, st_thinning_pool *pool, double least_area, st_pairs *keys) {
    st_crowds crowds = {.least_area = least_area};
    bool ok = st_find_crowds(&crowds, t, pool, keys) &&
              (!crowds.cells.count || (add_specks(t, pool, least_area, &crowds) && sort_specks(pool, keys)));
    st_vec_free(&crowds.cells);
    return ok;
}

/* A coverage has far fewer islands than faces, so those are looked at first. */
static bool may_add_specks(const st_thinning *t, const st_thinning_pool *pool, double least_area) {
    double drawable = fmin(least_area, st_thinning_drawable_area(t));
    bool may = 2 * t->islands.count > pool->faces.count;
    for (const st_island *island = t->islands.at; !may && island < t->islands.at + t->islands.count; island++)
        may = island->speck == ST_NONE && is_small(t, island, least_area, drawable);
    return may;
}

bool st_gather_specks(st_thinning *t, st_thinning_pool *pool, double least_area) {
    ST_TRY(st_find_priorities(t) &&
           (!may_add_specks(t, pool, least_area) || add_specks(t, pool, least_area, NULL)));
    if (!pool->specks.count)
        return true;
    double cell = (double)st_thinning_grid(t) * (double)st_thinning_grid(t);
    /* A maximum zoom that the limits have not touched keeps apart whatever its grid can. */
    bool keeps_all = t->zoom.is_maximum && least_area > pool->least_area;
    gatherer g = {t, .most_area = keeps_all ? 0 : SQUARE_AREA * least_area,
                  .least_square = keeps_all ? 0 : LEAST_SQUARE * cell};
    g.least_bits = ilogb(fmax(g.most_area, 4 * cell) * 1.99);
    bool ok = sort_specks(pool, &g.keys) && (keeps_all || add_crowded_specks(t, pool, least_area, &g.keys));
    if (ok) {
        g.specks = pool->specks.at;
        gather_cell(&g, 0, pool->specks.count, 2 * ST_WORLD_BITS);
        pool->specks.count = g.kept;
    }
    st_vec_free(&g.keys);
    t->drawn_stale = true;
    return ok;
}
