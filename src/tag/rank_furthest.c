/* On real lines Douglas-Peucker's splits are even enough that measuring every point is fastest. On a spiral
 * or a zigzag each split peels off one end, and that takes quadratic time. So once the scans have cost more
 * than even splits would, a tree of convex hulls is built over the line:
 *
 *                  [ hull of all ]
 *           [  hull  ]       [  hull  ]         a node's hull is merged from its children's
 *          [BLOCK][BLOCK]   [BLOCK][BLOCK]      points in the order of the line
 *
 * The distance from a segment is convex, so a node's furthest point is a corner of its hull. A long hull is
 * searched by halves, dropping each half that bulges too little to hold a further point. */
#include "tag/rank_furthest.h"

#include "base/error.h"

enum { BLOCK = 32, SHORT_STRETCH = 8 * BLOCK, SHORT_SIDE = 8, SCANS_PER_POINT = 48 };

/* Unlike fmax, this is compiled to one instruction. */
static double greater(double a, double b) {
    return ST_MAX(a, b);
}

/* Adds the next point in order of x to the side of a hull that ends `corners`. */
static void extend_side(st_furthest *s, st_hull_side *side, bool upper, uint32_t point) {
    uint32_t *corners = s->corners.at + side->first;
    for (; side->count > 1; side->count--) {
        double turn = st_rank_turn(s->points[corners[side->count - 2]], s->points[corners[side->count - 1]],
                                   s->points[point], 0);
        if (upper ? turn > 0 : turn < 0)
            break;
    }
    corners[side->count++] = point;
    s->corners.count = side->first + side->count;
}

static bool build_leaf_hull(st_furthest *s, size_t block) {
    uint32_t sorted[BLOCK];
    size_t count = 0;
    for (size_t point = block * BLOCK; count < BLOCK && point < s->count; point++) {
        size_t i = count++;
        for (; i && st_xy_before(s->points[point], s->points[sorted[i - 1]]); i--)
            sorted[i] = sorted[i - 1];
        sorted[i] = (uint32_t)point;
    }
    ST_TRY(st_vec_room(&s->corners, 2 * count));
    for (int upper = 0; upper < 2; upper++) {
        st_hull_side *side = &s->hulls[s->leaves + block][upper];
        side->first = s->corners.count;
        for (size_t i = 0; i < count; i++)
            extend_side(s, side, upper, sorted[i]);
    }
    return true;
}

static bool merge_sides(st_furthest *s, size_t node, bool upper) {
    st_hull_side a = s->hulls[2 * node][upper], b = s->hulls[2 * node + 1][upper];
    ST_TRY(st_vec_room(&s->corners, a.count + b.count));
    const uint32_t *corners = s->corners.at;
    s->hulls[node][upper].first = s->corners.count;
    while (a.count || b.count) {
        bool take_b =
            !a.count || (b.count && st_xy_before(s->points[corners[b.first]], s->points[corners[a.first]]));
        st_hull_side *from = take_b ? &b : &a;
        extend_side(s, &s->hulls[node][upper], upper, corners[from->first++]);
        from->count--;
    }
    return true;
}

static bool build_hulls(st_furthest *s) {
    for (s->leaves = 1; s->leaves * BLOCK < s->count;)
        s->leaves *= 2;
    s->hulls = st_array_new(2 * s->leaves, sizeof *s->hulls);
    ST_TRY(s->hulls);
    for (size_t block = 0; block < s->leaves; block++)
        ST_TRY(build_leaf_hull(s, block));
    for (size_t node = s->leaves - 1; node; node--)
        ST_TRY(merge_sides(s, node, false) && merge_sides(s, node, true));
    return true;
}

typedef struct {
    const st_furthest *search;
    const st_chord *chord;
    double slope; /* the most that a step of length 1 can add to an offset */
    size_t first, end;
} query;

static double offset_of(const query *q, size_t point) {
    return st_chord_offset(q->chord, q->search->points[point]);
}

/* A bound on the squared offset of the corners `first` to `last`. If they turn by less than a right angle,
 * they stray from their own chord no more than their first edge would if it were as long. */
static double side_bound(const query *q, const uint32_t *first, const uint32_t *last, double ends) {
    const st_xy *p = q->search->points;
    st_xy a = p[first[0]], b = p[first[1]], c = p[last[-1]], d = p[last[0]];
    if ((b.x - a.x) * (d.x - c.x) + (b.y - a.y) * (d.y - c.y) <= 0)
        return INFINITY;
    double bound = sqrt(ends) + q->slope * fabs(st_rank_turn(b, a, d, 0)) / sqrt(st_rank_square(a, b));
    return bound * bound * (1 + 1e-14);
}

/* The greatest offset of the corners, if that is `floor` or more. Recurses at most 30 deep. */
static double side_max(const query *q, const uint32_t *first, const uint32_t *last, double floor) {
    double at_first = offset_of(q, *first), at_last = offset_of(q, *last), most = ST_MAX(at_first, at_last);
    if (last - first <= SHORT_SIDE) {
        while (++first < last)
            most = greater(most, offset_of(q, *first));
        return most;
    }
    if (side_bound(q, first, last, most) < ST_MAX(floor, most))
        return most;
    const uint32_t *middle = first + (last - first) / 2, *ends[] = {first, middle, last};
    for (int i = 0, half = at_last > at_first; i < 2; i++, half = !half)
        most = greater(most, side_max(q, ends[half], ends[half + 1], ST_MAX(floor, most)));
    return most;
}

static double hull_max(const query *q, size_t node, double floor) {
    double most = 0;
    for (int upper = 0; upper < 2; upper++) {
        st_hull_side side = q->search->hulls[node][upper];
        const uint32_t *first = q->search->corners.at + side.first;
        const uint32_t *last = first + side.count - 1;
        if (side.count > SHORT_SIDE) /* the end edges often turn sharply, which would spoil the bound */
            most = greater(most, greater(offset_of(q, *first++), offset_of(q, *last--)));
        most = greater(most, side_max(q, first, last, ST_MAX(floor, most)));
    }
    return most;
}

/* The least squared offset that ties with `most`. */
static double tie_limit(const query *q, double most) {
    return most * (1 - 2 * q->chord->tolerance);
}

static double scan_max(const query *q, size_t first, size_t end) {
    double most = 0;
    for (size_t i = first; i < end; i++) {
        double offset = offset_of(q, i);
        most = offset > most ? offset : most;
    }
    return most;
}

/* The first point that reaches `limit`, or `end`. */
static size_t scan_first(const query *q, size_t first, size_t end, double limit) {
    while (first < end && offset_of(q, first) < limit)
        first++;
    return first;
}

static size_t scan(const query *q) {
    size_t best = q->first;
    double most = -1, earlier = -1;
    for (size_t i = q->first; i < q->end; i++) {
        double offset = offset_of(q, i);
        if (offset > most) {
            earlier = most;
            most = offset;
            best = i;
        }
    }
    return earlier < tie_limit(q, most) ? best : scan_first(q, q->first, best, tie_limit(q, most));
}

/* Lists, in order, the fewest nodes that hold the blocks `first` to `end` - 1, and returns their number. */
static size_t cover(const st_furthest *s, size_t first, size_t end, size_t *nodes) {
    size_t count = 0;
    while (first < end) {
        size_t node = s->leaves + first, width = 1;
        for (; node % 2 == 0 && first + 2 * width <= end; node /= 2)
            width *= 2;
        nodes[count++] = node;
        first += width;
    }
    return count;
}

static size_t descend(const query *q, size_t node, double limit) {
    while (node < q->search->leaves)
        node = 2 * node + (hull_max(q, 2 * node, limit) < limit);
    size_t first = (node - q->search->leaves) * BLOCK;
    return scan_first(q, first, first + BLOCK - 1, limit);
}

static size_t search_hulls(const query *q) {
    size_t head = (q->first + BLOCK - 1) / BLOCK * BLOCK, tail = q->end / BLOCK * BLOCK, nodes[64];
    size_t count = cover(q->search, head / BLOCK, tail / BLOCK, nodes);
    double maxima[64], most = greater(scan_max(q, q->first, head), scan_max(q, tail, q->end));
    for (size_t i = 0; i < count; i++)
        most = greater(most, maxima[i] = hull_max(q, nodes[i], tie_limit(q, most)));
    double limit = tie_limit(q, most);
    size_t found = scan_first(q, q->first, head, limit);
    if (found < head)
        return found;
    for (size_t i = 0; i < count; i++)
        if (maxima[i] >= limit)
            return descend(q, nodes[i], limit);
    found = scan_first(q, tail, q->end, limit);
    return ST_MIN(found, q->end - 1);
}

bool st_furthest_find(st_furthest *search, const st_chord *chord, size_t first, size_t end, uint32_t *found) {
    assert(first < end && end <= search->count);
    query q = {search, chord, 0, first, end};
    if (end - first < SHORT_STRETCH || search->scanned < (uint64_t)SCANS_PER_POINT * search->count) {
        search->scanned += end - first;
        *found = (uint32_t)scan(&q);
        return true;
    }
    ST_TRY(search->hulls || build_hulls(search));
    q.slope = greater(chord->scale.x, chord->scale.y) / sqrt(chord->least);
    *found = (uint32_t)search_hulls(&q);
    return true;
}

void st_furthest_free(st_furthest *search) {
    st_array_free(search->hulls);
    st_vec_free(&search->corners);
}
