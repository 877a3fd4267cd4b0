/* Specks gather up the quadtree. A cell's specks become one while their total stays small, so where they are
 * dense each square has a small cell to itself and cannot overlap the next, and a lone one stays apart. */
#include "base/hash.h"
#include "select/polygons/faces.h"
#include "select/priority.h"

enum {
    SQUARE_AREA = 4,  /* the most that specks gather to, in least areas */
    SPARSE_CELL = 64, /* the widest cell in which they do so, in such squares */
    LEAST_SQUARE = 4, /* in cells of the grid; specks gather to this from any distance */
    LONG_ISLAND = 6,  /* in sides of the least area: a longer one looks like a line, and stays while it can */
    THIN_AREA = 8,    /* in least areas: up to this, a thin island is a speck */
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
    double span = fmax(width, height);
    return island->area < drawable || island->area < THIN_WIDTH * grid * length ||
           (island->area < least_area && span * span < LONG_ISLAND * LONG_ISLAND * least_area);
}

/* Whether `one` should give its attributes to a square that holds both. */
static bool outranks(const st_thinning *t, const st_speck *one, const st_speck *other) {
    if (one->hidden != other->hidden)
        return other->hidden;
    uint32_t mine = st_set_priority(t, one->set), theirs = st_set_priority(t, other->set);
    if (mine != theirs || one->own_area != other->own_area)
        return mine != theirs ? mine > theirs : one->own_area > other->own_area;
    return st_hash_word(st_point_key(one->at)) > st_hash_word(st_point_key(other->at));
}

static void absorb(st_thinning *t, st_speck *speck, st_speck other) {
    double area = speck->area + other.area;
    bool yields = outranks(t, &other, speck);
    if (t->speck_heirs.count)
        t->speck_heirs.at[yields ? speck->face : other.face] = yields ? other.face : speck->face;
    if (yields)
        *speck = other;
    speck->area = area;
}

static st_point nearest_on_shell(const st_layer *layer, const st_chain *shell, st_point to) {
    st_point nearest = to;
    double least = INFINITY;
    for (uint32_t link = shell->first_link; link < shell->first_link + shell->link_count; link++) {
        const st_arc *arc = &layer->arcs.at[layer->links.at[link].arc];
        for (const st_point *p = layer->points.at + st_arc_first(arc);
             p + 1 < layer->points.at + st_arc_end(arc); p++) {
            double dx = (double)p[1].x - p->x, dy = (double)p[1].y - p->y;
            double along =
                (((double)to.x - p->x) * dx + ((double)to.y - p->y) * dy) / fmax(dx * dx + dy * dy, 1);
            along = fmin(fmax(along, 0), 1);
            double x = p->x + along * dx, y = p->y + along * dy,
                   square = (x - to.x) * (x - to.x) + (y - to.y) * (y - to.y);
            if (square < least) {
                least = square;
                nearest = (st_point){(int32_t)lrint(x), (int32_t)lrint(y)};
            }
        }
    }
    return nearest;
}

static bool is_compact(const st_thinning *t, st_box box, double area) {
    return st_box_span(box) <= 2 * st_thinning_grid(t) ||
           2 * area >= ((double)box.max_x - box.min_x) * ((double)box.max_y - box.min_y);
}

/* The middle of the island's box. Where it fills little of that, as a crescent does, another polygon may lie
 * there. */
static st_point anchor_of(const st_thinning *t, const st_face *face) {
    const st_island *island = &t->islands.at[face->island];
    st_point middle = st_box_middle(island->box);
    return is_compact(t, island->box, island->area)
               ? middle
               : nearest_on_shell(t->layer, &t->layer->chains.at[face->shell], middle);
}

static st_speck speck_of(const st_thinning *t, uint32_t number) {
    const st_face *face = &t->faces.at[number];
    const st_feature *feature = st_face_feature(t, number);
    st_box box = face->box;
    return (st_speck){face->area,
                      face->area,
                      anchor_of(t, face),
                      number,
                      (uint32_t)(feature - t->layer->features.at),
                      feature->attributes,
                      (float)(((double)box.max_x - box.min_x + 1) / ((double)box.max_y - box.min_y + 1)),
                      .has_siblings = feature->chain_count > 1};
}

static bool add_specks(st_thinning *t, st_thinning_pool *pool, double least_area) {
    double drawable = fmin(least_area, st_thinning_drawable_area(t));
    size_t kept = 0;
    for (size_t i = 0; i < pool->faces.count; i++) {
        uint32_t number = pool->faces.at[i];
        const st_face *face = &t->faces.at[number];
        st_island *island = &t->islands.at[face->island];
        if (!is_small(t, island, least_area, drawable)) {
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
        for (; g->kept > start + 1; g->kept--)
            absorb(g->thinning, &g->specks[start], g->specks[g->kept - 1]);
    }
    g->specks[start].cell_bits = (uint8_t)ST_MAX(bits, 0);
    return area;
}

bool st_gather_specks(st_thinning *t, st_thinning_pool *pool, double least_area) {
    ST_TRY(st_find_priorities(t) && add_specks(t, pool, least_area));
    if (!pool->specks.count)
        return true;
    double cell = (double)st_thinning_grid(t) * (double)st_thinning_grid(t);
    /* A maximum zoom that the limits have not touched keeps apart whatever its grid can. */
    bool keeps_all = t->zoom.is_maximum && least_area > pool->least_area;
    gatherer g = {t, .most_area = keeps_all ? 0 : SQUARE_AREA * least_area,
                  .least_square = keeps_all ? 0 : LEAST_SQUARE * cell};
    g.least_bits = ilogb(fmax(g.most_area, 4 * cell) * 1.99);
    bool ok = sort_specks(pool, &g.keys);
    if (ok) {
        g.specks = pool->specks.at;
        gather_cell(&g, 0, pool->specks.count, 2 * ST_WORLD_BITS);
        pool->specks.count = g.kept;
    }
    st_vec_free(&g.keys);
    t->drawn_stale = true;
    return ok;
}
