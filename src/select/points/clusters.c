/* Takes the points in order of importance. Each that is still free gathers all free ones within the radius,
 * and stays where it is, so that a cluster is always at one of its points.
 *
 * On a large map that order would jump all over the memory, so it holds only within *bands* of columns. A
 * point leaves a more important one in the next band alone, and may then be gathered by it, with its cluster.
 */
#include "select/points/points.h"
#include "select/priority.h"

/* A band is so wide that no cluster is gathered across both of its edges. */
enum { MANY_POINTS = 1 << 18, BAND_POINTS = 1 << 15, LEAST_COLUMNS = 64 };

typedef struct {
    st_thinning *thinning;
    st_thinning_pool *pool;
    st_pairs cells; /* the points by column and row, in a grid as wide as the radius */
    st_pairs order; /* value = st_pack(column, point) */
    st_u64s ranks;  /* for each point; the lesser is the more important */
    uint8_t *gathered;
} clusterer;

static st_point cell_of(const clusterer *c, st_point at) {
    double width = fmax(c->pool->cluster_radius, 2);
    return (st_point){(int32_t)(((double)at.x + ST_WORLD_EDGE) / width) + 1,
                      (int32_t)(((double)at.y + ST_WORLD_EDGE) / width) + 1};
}

static bool order_by_bands(clusterer *c) {
    size_t count = c->order.count;
    if (count <= MANY_POINTS)
        return true;
    double columns = st_high(st_vec_last(&c->cells).key) - st_high(c->cells.at->key);
    int bits = ilogb(fmax(columns * BAND_POINTS / (double)count, LEAST_COLUMNS));
    for (size_t i = 0; i < count; i++)
        c->order.at[i].key = st_high(c->order.at[i].value) >> bits;
    return st_sort(&c->order, NULL);
}

static bool sort_points(clusterer *c) {
    const st_thinning *t = c->thinning;
    size_t count = c->pool->points.count;
    ST_TRY(st_vec_resize(&c->cells, count) && st_vec_resize(&c->order, count) &&
           st_vec_resize(&c->ranks, count));
    for (size_t i = 0; i < count; i++) {
        const st_live_point *point = &c->pool->points.at[i];
        const st_feature *feature =
            &t->layer->features.at[t->layer->point_features.at[point->number].feature];
        uint32_t priority = st_priority(t, feature);
        st_point cell = cell_of(c, point->at);
        c->cells.at[i] = (st_pair){st_pack((uint32_t)cell.x, (uint32_t)cell.y), i};
        c->ranks.at[i] =
            st_pack(~(priority || t->priorities.count ? priority : t->point_counts.at[point->number]),
                    st_tag_from_area(point->share));
        c->order.at[i] = (st_pair){c->ranks.at[i], st_pack((uint32_t)cell.x, (uint32_t)i)};
    }
    return st_sort(&c->cells, NULL) && st_sort(&c->order, NULL) && order_by_bands(c);
}

static bool outranks(const clusterer *c, size_t one, size_t other) {
    return c->ranks.at[one] != c->ranks.at[other] ? c->ranks.at[one] < c->ranks.at[other] : one < other;
}

static bool gather(clusterer *c, size_t number) {
    st_thinning *t = c->thinning;
    const st_live_point *leader = &c->pool->points.at[number];
    st_point cell = cell_of(c, leader->at);
    double radius = c->pool->cluster_radius;
    for (uint32_t column = (uint32_t)cell.x - 1; column <= (uint32_t)cell.x + 1; column++) {
        for (size_t i = st_pairs_find(&c->cells, st_pack(column, (uint32_t)cell.y - 1));
             i < c->cells.count && c->cells.at[i].key <= st_pack(column, (uint32_t)cell.y + 1); i++) {
            size_t other = c->cells.at[i].value;
            const st_live_point *point = &c->pool->points.at[other];
            double dx = (double)point->at.x - leader->at.x, dy = (double)point->at.y - leader->at.y;
            if (c->gathered[other] || dx * dx + dy * dy >= radius * radius || !outranks(c, number, other))
                continue;
            c->gathered[other] = true;
            t->point_heirs.at[point->number] = leader->number;
            t->point_counts.at[leader->number] += t->point_counts.at[point->number];
            ST_TRY(st_drop_point(t, point->number));
        }
    }
    return true;
}

static bool count_points(st_thinning *t) {
    if (t->point_counts.count)
        return true;
    ST_TRY(st_vec_resize(&t->point_counts, t->layer->point_features.count));
    for (size_t i = 0; i < t->point_counts.count; i++)
        t->point_counts.at[i] = 1;
    return true;
}

bool st_cluster_points(st_thinning *t, st_thinning_pool *pool) {
    clusterer c = {t, pool, .gathered = st_array_new(pool->points.count, 1)};
    bool ok = c.gathered && count_points(t) && sort_points(&c);
    for (size_t i = 0; ok && i < c.order.count; i++)
        ok = c.gathered[st_low(c.order.at[i].value)] || gather(&c, st_low(c.order.at[i].value));
    size_t kept = 0;
    for (size_t i = 0; ok && i < pool->points.count; i++)
        if (!c.gathered[i])
            pool->points.at[kept++] = pool->points.at[i];
    pool->points.count = kept;
    st_vec_free(&c.cells);
    st_vec_free(&c.order);
    st_vec_free(&c.ranks);
    st_array_free(c.gathered);
    return ok;
}
