#include "seam/neighbours.h"

#include "seam/ground.h"

bool st_neighbours_resize(st_neighbours *index, size_t count) {
    return st_vec_resize(&index->boxes, count) && st_vec_resize(&index->labels, count);
}

/* `child` counts through all the children of the nodes on `level`. */
static st_neighbour_label label_of_child(const st_neighbours *index, unsigned level, size_t child) {
    return level ? index->node_labels.at[index->tree.first[level - 1] + child]
                 : index->labels.at[index->tree.items.at[child]];
}

/* The nodes on `level` have `children` children between them. */
static void label_node(const st_neighbours *index, unsigned level, size_t node, size_t children) {
    st_neighbour_label all = {ST_NONE, -1};
    for (size_t child = node * ST_RTREE_FANOUT; child < ST_MIN(children, (node + 1) * ST_RTREE_FANOUT);
         child++) {
        st_neighbour_label own = label_of_child(index, level, child);
        if (own.size >= 0)
            all = (st_neighbour_label){all.size < 0 || own.sheet == all.sheet ? own.sheet : ST_NONE,
                                       ST_MAX(own.size, all.size)};
    }
    index->node_labels.at[index->tree.first[level] + node] = all;
}

static size_t nodes_for(size_t children) {
    return (children + ST_RTREE_FANOUT - 1) / ST_RTREE_FANOUT;
}

bool st_neighbours_build(st_neighbours *index) {
    index->slots.count = 0;
    ST_TRY(st_rtree_build(&index->tree, index->boxes.at, index->boxes.count) &&
           st_vec_resize(&index->node_labels, index->tree.nodes.count));
    size_t children = index->boxes.count;
    for (unsigned level = 0; level < index->tree.levels; level++, children = nodes_for(children))
        for (size_t node = 0; node < nodes_for(children); node++)
            label_node(index, level, node, children);
    return true;
}

bool st_neighbours_remove(st_neighbours *index, uint32_t item) {
    size_t children = index->boxes.count;
    if (!index->slots.count) {
        ST_TRY(st_vec_resize(&index->slots, children));
        for (uint32_t slot = 0; slot < children; slot++)
            index->slots.at[index->tree.items.at[slot]] = slot;
    }
    index->labels.at[item].size = -1;
    size_t node = index->slots.at[item];
    for (unsigned level = 0; level < index->tree.levels; level++, children = nodes_for(children)) {
        node /= ST_RTREE_FANOUT;
        label_node(index, level, node, children);
    }
    return true;
}

typedef struct {
    const st_neighbours *index;
    st_neighbour_query query;
    st_box window; /* the query's box with its first radius round it */
    st_neighbour_visit_fn *visit;
    void *context;
} search;

static double box_distance(st_box a, st_box b) {
    double x = ST_MAX((double)a.min_x - b.max_x, (double)b.min_x - a.max_x);
    double y = ST_MAX((double)a.min_y - b.max_y, (double)b.min_y - a.max_y);
    return x <= 0 || y <= 0 ? ST_MAX(0, ST_MAX(x, y)) : sqrt(x * x + y * y);
}

double st_neighbours_distance(const st_neighbours *index, uint32_t item, st_box box) {
    return box_distance(index->boxes.at[item], box);
}

static bool is_wanted(const st_neighbour_query *query, st_neighbour_label label) {
    return label.size >= query->least_size &&
           (label.sheet == ST_NONE || (label.sheet == query->sheet) == query->only_sheet);
}

/* Takes the nearest child first, so that the radius shrinks early. Recurses once for each level. */
static void search_node(search *s, unsigned level, size_t node) {
    const st_rtree *tree = &s->index->tree;
    const st_rtree_node *nodes = tree->nodes.at + tree->first[level];
    size_t children[ST_RTREE_FANOUT], count = 0;
    double distances[ST_RTREE_FANOUT];
    for (unsigned near = st_rtree_node_meets(nodes + node, s->window); near; near &= near - 1) {
        size_t child = node * ST_RTREE_FANOUT + (size_t)__builtin_ctz(near), i = count;
        if (!is_wanted(&s->query, label_of_child(s->index, level, child)))
            continue;
        double distance = box_distance(st_rtree_child(nodes, child), s->query.box);
        for (count++; i && distances[i - 1] > distance; i--) {
            children[i] = children[i - 1];
            distances[i] = distances[i - 1];
        }
        children[i] = child;
        distances[i] = distance;
    }
    for (size_t i = 0; i < count && distances[i] <= s->query.radius; i++) {
        if (level) {
            search_node(s, level - 1, children[i]);
            continue;
        }
        s->query.radius = s->visit(s->context, tree->items.at[children[i]], distances[i], s->query.radius);
        if (s->query.most_visits && !--s->query.most_visits)
            s->query.radius = -1;
    }
}

void st_neighbours_visit(const st_neighbours *index, st_neighbour_query query, st_neighbour_visit_fn *visit,
                         void *context) {
    search s = {index, query, st_seam_grow(query.box, query.radius), visit, context};
    if (index->tree.levels)
        search_node(&s, index->tree.levels - 1, 0);
}

static double stop_at_first(void *context, uint32_t item, double distance, double radius) {
    (void)item, (void)distance, (void)radius;
    *(bool *)context = true;
    return -1;
}

bool st_neighbours_any(const st_neighbours *index, st_neighbour_query query) {
    bool found = false;
    st_neighbours_visit(index, query, stop_at_first, &found);
    return found;
}

typedef struct {
    st_nearest *nearest;
    size_t most;
    st_neighbour_distance_fn *distance;
    const void *context;
} ranking;

static bool comes_after(const st_nearest *nearest, size_t i, uint32_t item, double distance) {
    return nearest->distances[i] > distance ||
           (nearest->distances[i] == distance && nearest->items[i] > item);
}

static double keep_nearest(void *context, uint32_t item, double distance, double radius) {
    const ranking *r = context;
    st_nearest *nearest = r->nearest;
    if (r->distance)
        distance = fmax(distance, r->distance(r->context, item));
    bool full = nearest->count == r->most;
    if (distance > radius || (full && !comes_after(nearest, r->most - 1, item, distance)))
        return radius;
    nearest->count += !full;
    size_t i = nearest->count - 1;
    for (; i && comes_after(nearest, i - 1, item, distance); i--) {
        nearest->items[i] = nearest->items[i - 1];
        nearest->distances[i] = nearest->distances[i - 1];
    }
    nearest->items[i] = item;
    nearest->distances[i] = distance;
    return nearest->count == r->most ? nearest->distances[r->most - 1] : radius;
}

void st_neighbours_nearest(const st_neighbours *index, st_neighbour_query query, size_t most,
                           st_neighbour_distance_fn *distance, const void *context, st_nearest *nearest) {
    assert(most && most <= ST_MOST_NEIGHBOURS);
    nearest->count = 0;
    st_neighbours_visit(index, query, keep_nearest, &(ranking){nearest, most, distance, context});
}

void st_neighbours_free(st_neighbours *index) {
    st_vec_free(&index->boxes);
    st_vec_free(&index->labels);
    st_vec_free(&index->node_labels);
    st_vec_free(&index->slots);
    st_rtree_free(&index->tree);
}
