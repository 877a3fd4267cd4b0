#include "select/polygons/crowds.h"

#include "select/polygons/faces.h"

enum {
    CELL_AREA = 128, /* in least areas, or up to twice that */
    MOST_AREA = 8,   /* of an island in a crowd, likewise */
};

/* Of a crowd, the least that specks cover, and that they and the islands do. */
#define SPECK_COVER 0.06
#define COVER 0.4

/* The place in `cells` of the one that holds an island, or their count. */
static size_t cell_of(const st_crowds *crowds, const st_island *island) {
    if (island->area >= MOST_AREA * crowds->least_area || st_island_is_long(island, crowds->least_area))
        return crowds->cells.count;
    uint64_t key = st_curve_key(st_box_middle(island->box)) >> crowds->cell_bits;
    size_t place = st_pairs_find(&crowds->cells, key);
    return place < crowds->cells.count && crowds->cells.at[place].key == key ? place : crowds->cells.count;
}

bool st_find_crowds(st_crowds *crowds, const st_thinning *t, const st_thinning_pool *pool,
                    const st_pairs *keys) {
    int bits = crowds->cell_bits = ST_MIN(ilogb(CELL_AREA * crowds->least_area) + 1, 2 * ST_WORLD_BITS);
    double cell = ldexp(1, bits), area = 0;
    st_pairs *cells = &crowds->cells;
    for (size_t i = 0; pool->faces.count && i < keys->count; i++) {
        uint64_t key = keys->at[i].key >> bits;
        area += pool->specks.at[i].area;
        if (i + 1 < keys->count && keys->at[i + 1].key >> bits == key)
            continue;
        ST_TRY(area < SPECK_COVER * cell || st_vec_push(cells, (st_pair){key, (uint64_t)fmin(area, cell)}));
        area = 0;
    }
    for (size_t i = 0; cells->count && i < pool->faces.count; i++) {
        const st_face *face = &t->faces.at[pool->faces.at[i]];
        size_t place = cell_of(crowds, &t->islands.at[face->island]);
        if (place < cells->count)
            cells->at[place].value = (uint64_t)fmin((double)cells->at[place].value + face->area, cell);
    }
    size_t kept = 0;
    for (size_t i = 0; i < cells->count; i++)
        if ((double)cells->at[i].value >= COVER * cell)
            cells->at[kept++] = cells->at[i];
    cells->count = kept;
    return true;
}

bool st_crowds_hold(const st_crowds *crowds, const st_island *island) {
    return cell_of(crowds, island) < crowds->cells.count;
}
