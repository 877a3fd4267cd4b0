/* Gives each speck a rectangle of its area on the zoom's grid: within its own cell, over the polygon whose
 * attributes it has, and clear of the polygons that are drawn. */
#include "base/hash.h"
#include "geometry/rtree.h"
#include "select/polygons/faces.h"
#include "select/polygons/obstacles.h"

/* Area that a full cell cannot hold passes to the next one, within a cell of 2^CARRY_BITS times the size.
 * More than MOST_CARRIED times the cell's or its polygon's own comes of overlaps, and would swell the map. */
enum { CARRY_BITS = 6, MOST_CARRIED = 2 };

/* In cells of the grid, from the world's north-west corner. */
typedef struct {
    st_speck *speck;
    int64_t low[2], high[2]; /* the room that it has */
    int64_t size[2];
    st_box box; /* in world units, once it is placed */
} draft;

typedef struct {
    st_thinning *thinning;
    int64_t grid;
    ST_VEC(draft) drafts;
    ST_VEC(st_box) searched; /* for each draft, all that it might cover */
    st_pairs edges, order;
    ST_VEC(st_square) squares;
    /* The cells of different pools overlap. So if several have specks, this indexes `searched`. */
    size_t pools;
    st_rtree tree;
    st_u32s rivals; /* the drafts that are near the one in hand */
} placer;

static int64_t clamp(int64_t value, int64_t least, int64_t most) {
    return ST_MAX(ST_MIN(value, most), least);
}

static void find_room(const placer *p, draft *d) {
    const st_speck *speck = d->speck;
    int64_t at[] = {speck->at.x, speck->at.y};
    /* Two squares of one feature must not touch, or it would be invalid. */
    bool leaves_gap = speck->has_siblings;
    for (int axis = 0; axis < 2; axis++) {
        int bits = (speck->cell_bits + !axis) / 2;
        d->low[axis] = ((ST_MIN(at[axis], ST_WORLD_EDGE - 1) + ST_WORLD_EDGE) >> bits << bits) / p->grid;
        d->high[axis] = d->low[axis] + ST_MAX(((int64_t)1 << bits) / p->grid - leaves_gap, 1);
    }
    /* Nor may it touch ±180°, where it would meet whatever lies at the other side of the world. */
    int64_t last = 2 * (int64_t)ST_WORLD_EDGE / p->grid - 1;
    d->low[0] = clamp(d->low[0], 1, last - 1);
    d->high[0] = clamp(d->high[0], d->low[0] + 1, last);
}

/* One side is rounded up or down by a hash, so that the areas of many squares come out right in sum. A speck
 * that is a single polygon keeps its proportions. Returns the area that did not fit. */
static double choose_size(const placer *p, draft *d, double area) {
    const st_speck *speck = d->speck;
    int64_t longest = p->thinning->zoom.extent >> st_thinning_cutoff(p->thinning)->coarseness >> 1;
    int64_t width = ST_MIN(d->high[0] - d->low[0], longest), height = ST_MIN(d->high[1] - d->low[1], longest);
    double ratio = speck->is_several ? 1 : speck->proportion;
    double dither = st_hash_fraction(st_point_key(speck->at)), fitting = fmin(area, (double)(width * height));
    d->size[0] = clamp(llround(fmin(sqrt(fitting * ratio), fitting)), 1, width);
    d->size[1] = clamp((int64_t)(fitting / (double)d->size[0] + dither), 1, height);
    if (fitting > (double)(d->size[0] * height))
        d->size[0] = clamp((int64_t)(fitting / (double)height + dither), 1, width);
    double own = speck->own_area / ((double)p->grid * (double)p->grid);
    return fmin(area - fitting, MOST_CARRIED * fmax(fitting, own));
}

static int32_t to_world(const placer *p, int64_t cells) {
    return (int32_t)clamp(cells * p->grid - ST_WORLD_EDGE, -ST_WORLD_EDGE, ST_WORLD_EDGE);
}

/* `east` and `south`, from 0 to 1, are how much of the rectangle lies on that side of the speck. */
static st_box place(const placer *p, const draft *d, double east, double south) {
    double at[] = {d->speck->at.x, d->speck->at.y}, shares[] = {east, south};
    int64_t start[2];
    for (int axis = 0; axis < 2; axis++) {
        double middle = (at[axis] + ST_WORLD_EDGE) / (double)p->grid;
        int64_t wanted = llround(middle - (1 - shares[axis]) * (double)d->size[axis]);
        start[axis] = clamp(wanted, d->low[axis], d->high[axis] - d->size[axis]);
    }
    return (st_box){to_world(p, start[0]), to_world(p, start[1]), to_world(p, start[0] + d->size[0]),
                    to_world(p, start[1] + d->size[1])};
}

static st_box search_box(const placer *p, const draft *d) {
    int64_t x = ((int64_t)d->speck->at.x + ST_WORLD_EDGE) / p->grid,
            y = ((int64_t)d->speck->at.y + ST_WORLD_EDGE) / p->grid;
    return (st_box){to_world(p, x - d->size[0] - 2), to_world(p, y - d->size[1] - 2),
                    to_world(p, x + d->size[0] + 3), to_world(p, y + d->size[1] + 3)};
}

static bool draft_pool(placer *p, st_thinning_pool *pool) {
    p->pools += pool->specks.count > 0;
    double carried = 0, cell = (double)p->grid * (double)p->grid;
    for (size_t i = 0; i < pool->specks.count; i++) {
        st_speck *speck = &pool->specks.at[i];
        if (carried > 0 && (st_curve_key(speck->at) ^ st_curve_key(speck[-1].at)) >>
                               ST_MIN(speck[-1].cell_bits + CARRY_BITS, 63))
            carried = 0;
        speck->hidden |= 2 * speck->area < cell && !p->thinning->zoom.is_maximum;
        if (speck->hidden)
            continue;
        draft d = {.speck = speck, .box = ST_BOX_EMPTY};
        find_room(p, &d);
        carried = choose_size(p, &d, speck->area / cell + carried);
        ST_TRY(st_vec_push(&p->drafts, d) && st_vec_push(&p->searched, search_box(p, &d)));
    }
    return true;
}

static bool covers_rival(const placer *p, st_box box) {
    for (size_t i = 0; i < p->rivals.count; i++) {
        const draft *rival = &p->drafts.at[p->rivals.at[i]];
        if (box.min_x < rival->box.max_x && rival->box.min_x < box.max_x && box.min_y < rival->box.max_y &&
            rival->box.min_y < box.max_y)
            return true;
    }
    return false;
}

/* What the maximum zoom lacks, nobody will see. So there a square of one cell may step aside from its speck.
 */
static bool step_aside(const placer *p, const draft *d, const st_pair *edges, size_t count, st_box *box) {
    static const int steps[] = {0, 1, -1, 2, -2};
    const st_layer *layer = p->thinning->layer;
    st_point at = d->speck->at;
    int64_t best = INT64_MAX;
    for (size_t i = 0; i < ST_COUNT(steps) * ST_COUNT(steps); i++) {
        int64_t east = steps[i % ST_COUNT(steps)], south = steps[i / ST_COUNT(steps)];
        int64_t x = clamp(((int64_t)at.x + ST_WORLD_EDGE) / p->grid + east, d->low[0], d->high[0] - 1);
        int64_t y = clamp(((int64_t)at.y + ST_WORLD_EDGE) / p->grid + south, d->low[1], d->high[1] - 1);
        st_box cell = {to_world(p, x), to_world(p, y), to_world(p, x + 1), to_world(p, y + 1)};
        if (east * east + south * south < best && !covers_rival(p, cell) &&
            !st_obstacles_meet(layer, edges, count, cell, p->grid / 2 + 1) &&
            !st_obstacles_part(layer, edges, count, at, st_box_middle(cell))) {
            best = east * east + south * south;
            *box = cell;
        }
    }
    return best < INT64_MAX;
}

/* How much of a speck's ground lies east or south of it. Only that of a single long polygon is known. */
static double share_beyond(const placer *p, const st_speck *speck, int axis) {
    if (speck->is_several || speck->reach <= (double)p->grid)
        return 0.5;
    st_box box = p->thinning->faces.at[speck->face].box;
    double low = axis ? box.min_y : box.min_x, high = axis ? box.max_y : box.max_x;
    return fmin(fmax((high - (axis ? speck->at.y : speck->at.x)) / (high - low), 0), 1);
}

/* Tries over its ground and then each side and corner, and the same with ever smaller rectangles. Rounding
 * moves an edge by up to half a cell along each axis, so that is the clearance. */
static bool find_place(const placer *p, draft d, const st_pair *edges, size_t count, st_box *box) {
    const double easts[] = {share_beyond(p, d.speck, 0), 0, 1},
                 souths[] = {share_beyond(p, d.speck, 1), 0, 1};
    const st_layer *layer = p->thinning->layer;
    ST_TRY(!st_obstacles_cover(layer, edges, count, d.speck->at));
    for (;;) {
        for (size_t i = 0; i < 9; i++) {
            *box = place(p, &d, easts[i % 3], souths[i / 3]);
            st_box with_speck = st_box_add(*box, d.speck->at);
            if (!covers_rival(p, *box) && !st_obstacles_meet(layer, edges, count, *box, p->grid / 2 + 1) &&
                !st_obstacles_meet(layer, edges, count, with_speck, 0))
                return true;
        }
        if (d.size[0] == 1 && d.size[1] == 1)
            return p->thinning->zoom.is_maximum && step_aside(p, &d, edges, count, box);
        int longer = d.size[1] > d.size[0];
        d.size[longer] = (d.size[longer] + 1) / 2;
    }
}

static bool place_drafts(placer *p) {
    st_thinning *t = p->thinning;
    ST_TRY(st_find_obstacles(t, p->searched.at, p->searched.count, &p->edges));
    ST_TRY(p->pools < 2 || st_rtree_build(&p->tree, p->searched.at, p->searched.count));
    for (size_t i = 0, first = 0, end; i < p->drafts.count; i++, first = end) {
        for (end = first; end < p->edges.count && st_high(p->edges.at[end].key) == i;)
            end++;
        st_speck *speck = p->drafts.at[i].speck;
        st_square square = {.feature = speck->feature};
        p->rivals.count = 0;
        ST_TRY(p->pools < 2 || st_rtree_search(&p->tree, p->searched.at[i], &p->rivals));
        /* Where most of the source overlaps, so may the square, and it would else leave a hole round each
         * polygon. */
        size_t count = speck->overlap > UINT8_MAX / 2 && !speck->has_siblings ? 0 : end - first;
        speck->hidden =
            !find_place(p, p->drafts.at[i], count ? p->edges.at + first : NULL, count, &square.box);
        p->drafts.at[i].box = speck->hidden ? ST_BOX_EMPTY : square.box;
        ST_TRY(speck->hidden ||
               (st_vec_push(&p->order, (st_pair){st_point_key((st_point){square.box.min_x, square.box.min_y}),
                                                 p->squares.count}) &&
                st_vec_push(&p->squares, square)));
    }
    return st_sort(&p->order, NULL);
}

bool st_place_squares(st_thinning *t) {
    st_selection *selection = &t->layer->selection;
    st_cutoff *cutoff = st_thinning_cutoff(t);
    placer p = {t, .grid = st_thinning_grid(t)};
    bool ok = true;
    for (size_t i = 0; ok && i < t->pools.count; i++)
        ok = !st_thinning_shows(t, &t->pools.at[i]) || draft_pool(&p, &t->pools.at[i]);
    selection->squares.count -= cutoff->square_count;
    ok = ok && place_drafts(&p) && selection->squares.count + p.squares.count < ST_NONE &&
         st_vec_room(&selection->squares, p.squares.count);
    cutoff->first_square = (uint32_t)selection->squares.count;
    cutoff->square_count = ok ? (uint32_t)p.squares.count : 0;
    for (size_t i = 0; i < cutoff->square_count; i++)
        selection->squares.at[selection->squares.count++] = p.squares.at[p.order.at[i].value];
    st_vec_free(&p.drafts);
    st_vec_free(&p.searched);
    st_vec_free(&p.edges);
    st_vec_free(&p.order);
    st_vec_free(&p.squares);
    st_rtree_free(&p.tree);
    st_vec_free(&p.rivals);
    return ok;
}
