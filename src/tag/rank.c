#include "tag/rank.h"

#include "base/error.h"
#include "tag/rank_methods.h"

static int compare(st_xy a, st_xy b) {
    return a.x != b.x ? (a.x > b.x) - (a.x < b.x) : (a.y > b.y) - (a.y < b.y);
}

static st_xy point_at(const st_rank_path *path, size_t place) {
    return path->points[st_rank_vertex(path, (uint32_t)(place % path->count))];
}

/* Finds the ring's lexicographically least rotation, in linear time. If two rotations agree for `agreed`
 * points and then differ, no start among those points of the greater one can be the least. */
static st_rank_path least_rotation(st_rank_path path) {
    size_t starts[2] = {0, 1}, agreed = 0;
    while (starts[0] < path.count && starts[1] < path.count && agreed < path.count) {
        int order = compare(point_at(&path, starts[0] + agreed), point_at(&path, starts[1] + agreed));
        agreed++;
        if (!order)
            continue;
        starts[order < 0] += agreed;
        starts[1] += starts[0] == starts[1];
        agreed = 0;
    }
    path.start = st_rank_vertex(&path, (uint32_t)ST_MIN(starts[0], starts[1]));
    return path;
}

/* Chooses the start and direction in which the ring's coordinates sort first. */
static st_rank_path orient_ring(const st_xy *points, uint32_t count) {
    st_rank_path forward = {points, count, 0, true, false};
    bool repeated = false;
    for (uint32_t i = 1; i < count; i++) {
        int order = points[i].x > points[forward.start].x ? 1 : compare(points[i], points[forward.start]);
        repeated = order == 0 || (repeated && order > 0);
        forward.start = order < 0 ? i : forward.start;
    }
    st_rank_path backward = forward;
    backward.backward = true;
    if (repeated) {
        forward = least_rotation(forward);
        backward = least_rotation(backward);
    }
    int order = 0;
    for (uint32_t place = 1; place < count && !order; place++)
        order = compare(point_at(&forward, place), point_at(&backward, place));
    return order > 0 ? backward : forward;
}

/* Removing a right turn gives its triangle to the left side. Where that side is favoured, such a vertex
 * counts for half its area and any other for twice, so that the amount of detail stays about the same. */
st_rank_weights st_rank_weights_of(st_method method, st_favour favour) {
    if (favour == ST_FAVOUR_NONE)
        return (st_rank_weights){1, 1, 1};
    double more = method == ST_METHOD_AREA || method == ST_METHOD_WEIGHTED ? 2 : M_SQRT2, less = 1 / more;
    return favour == ST_FAVOUR_LEFT ? (st_rank_weights){more, less, less}
                                    : (st_rank_weights){less, more, less};
}

static void pin(st_ranking *ranking, uint32_t vertex, size_t rank) {
    ranking->tags.at[vertex] = INFINITY;
    ranking->left.at[vertex] = ranking->right.at[vertex] = ranking->order.at[rank] = vertex;
}

bool st_ranking_resize(st_ranking *ranking, size_t count) {
    return st_vec_resize(&ranking->tags, count) && st_vec_resize(&ranking->left, count) &&
           st_vec_resize(&ranking->right, count) && st_vec_resize(&ranking->order, count);
}

bool st_rank(const st_xy *points, size_t count, bool ring, const st_rank_options *options,
             st_ranking *ranking) {
    ST_TRY(count <= ST_RANK_MAX_POINTS && st_ranking_resize(ranking, count));
    if (count < 3) {
        for (uint32_t i = 0; i < count; i++)
            pin(ranking, i, i);
        return true;
    }
    st_rank_path path = {points, (uint32_t)count, 0, false, false};
    if (ring)
        path = orient_ring(points, path.count);
    ST_TRY(options->method == ST_METHOD_DOUGLAS_PEUCKER ? st_rank_by_splitting(&path, options, ranking)
                                                        : st_rank_by_removal(&path, options, ranking));
    if (!ring) {
        pin(ranking, 0, count - 2);
        pin(ranking, path.count - 1, count - 1);
    }
    return true;
}

/* The factor 2 makes all methods keep about the same number of vertices on a coast. */
double st_rank_area(st_method method, double tag) {
    return method == ST_METHOD_HEIGHT || method == ST_METHOD_DOUGLAS_PEUCKER ? 2 * tag * tag : tag;
}

void st_ranking_free(st_ranking *ranking) {
    st_vec_free(&ranking->tags);
    st_vec_free(&ranking->left);
    st_vec_free(&ranking->right);
    st_vec_free(&ranking->order);
    st_vec_free(&ranking->work);
}
