/* Takes the points in order of importance. Each that is still free gathers all free ones within the radius,
 * and stays where it is, so that a cluster is always at one of its points. */
#include "select/points/points.h"
#include "select/priority.h"

typedef struct {
    st_thinning *thinning;
    st_thinning_pool *pool;
    st_pairs cells; /* the points by row and column, in a grid as wide as the radius */
    st_pairs order;
    uint8_t *taken;
} clusterer;

static st_point cell_of(const clusterer *c, st_point at) {
    double width = fmax(c->pool->cluster_radius, 2);
    return (st_point){(int32_t)(((double)at.x + ST_WORLD_EDGE) / width) + 1,
                      (int32_t)(((double)at.y + ST_WORLD_EDGE) / width) + 1};
}

static bool sort_points(clusterer *c) {
    const st_thinning *t = c->thinning;
    size_t count = c->pool->points.count;
    ST_TRY(st_vec_resize(&c->cells, count) && st_vec_resize(&c->order, count));
    for (size_t i = 0; i < count; i++) {
        const st_live_point *point = &c->pool->points.at[i];
        const st_feature *feature =
            &t->layer->features.at[t->layer->point_features.at[point->number].feature];
        uint32_t priority = st_priority(t, feature);
        st_point cell = cell_of(c, point->at);
        c->cells.at[i] = (st_pair){st_pack((uint32_t)cell.y, (uint32_t)cell.x), i};
        c->order.at[i] = (st_pair){
            st_pack(~(priority || t->priorities.count ? priority : t->point_counts.at[point->number]),
                    st_tag_from_area(point->share)),
            i};
    }
    return st_sort(&c->cells, NULL) && st_sort(&c->order, NULL);
}

static bool gather(clusterer *c, const st_live_point *leader) {
    st_thinning *t = c->thinning;
    st_point cell = cell_of(c, leader->at);
    double radius = c->pool->cluster_radius;
    for (uint32_t row = (uint32_t)cell.y - 1; row <= (uint32_t)cell.y + 1; row++) {
        for (size_t i = st_pairs_find(&c->cells, st_pack(row, (uint32_t)cell.x - 1));
             i < c->cells.count && c->cells.at[i].key <= st_pack(row, (uint32_t)cell.x + 1); i++) {
            const st_live_point *point = &c->pool->points.at[c->cells.at[i].value];
            double dx = (double)point->at.x - leader->at.x, dy = (double)point->at.y - leader->at.y;
            if (c->taken[c->cells.at[i].value] || dx * dx + dy * dy >= radius * radius)
                continue;
            c->taken[c->cells.at[i].value] = true;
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
    clusterer c = {t, pool, .taken = st_array_new(pool->points.count, 1)};
    bool ok = c.taken && count_points(t) && sort_points(&c);
    for (size_t i = 0; ok && i < c.order.count; i++) {
        size_t leader = c.order.at[i].value;
        if (!c.taken[leader]) {
            c.taken[leader] = true;
            ok = gather(&c, &pool->points.at[leader]);
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < pool->points.count; i++)
        if (t->point_heirs.at[pool->points.at[i].number] == ST_NONE)
            pool->points.at[kept++] = pool->points.at[i];
    pool->points.count = kept;
    st_vec_free(&c.cells);
    st_vec_free(&c.order);
    st_array_free(c.taken);
    return ok;
}
