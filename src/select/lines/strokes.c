/* At each junction the two ends that continue each other best are paired, then the next two, and so on.
 * Strokes are then ranked, and a spanning tree that prefers the important ones says which each depends on. */
#include "select/lines/strokes.h"

#include "select/likeness.h"
#include "select/priority.h"

/* At a junction of more ends, such as an airport's, no line goes on. */
enum { MOST_ENDS = 12 };

/* Of more than MANY_STROKES, all but the FIRST_BAND are taken block by block; see group_by_blocks. A block is
 * about 10 km wide. */
enum { MANY_STROKES = 1 << 16, FIRST_BAND = 1 << 11, BLOCK_BITS = 38 };

#define SHARPEST_TURN 0.45 /* the cosine of 63° */

typedef struct {
    st_thinning *thinning;
    st_thinning_pool *pool;
    st_u32s joined; /* a union-find forest: of the lines, and then of the strokes */
    st_pairs pairs, ties;
    ST_VEC(st_stroke) unsorted;
} builder;

static uint32_t root_of(st_u32s *forest, uint32_t item) {
    while (forest->at[item] != item)
        item = forest->at[item] = forest->at[forest->at[item]];
    return item;
}

/* False if they were joined already. The root is always the least. */
static bool join(st_u32s *forest, uint32_t one, uint32_t other) {
    one = root_of(forest, one);
    other = root_of(forest, other);
    forest->at[ST_MAX(one, other)] = ST_MIN(one, other);
    return one != other;
}

static bool plant(st_u32s *forest, size_t count) {
    ST_TRY(st_vec_resize(forest, count));
    for (uint32_t i = 0; i < count; i++)
        forest->at[i] = i;
    return true;
}

/* The vertex that is `step` from the start or the finish of a link. */
static st_point vertex_of(const st_layer *layer, const st_link *link, bool finish, uint32_t step) {
    const st_arc *arc = &layer->arcs.at[link->arc];
    return layer->points.at[st_arc_first(arc) + (finish != link->reversed ? arc->count - 1 - step : step)];
}

/* An end is twice the line's place in the pool, plus 1 for its finish. */
static st_point vertex_near_end(const builder *b, uint64_t end, uint32_t step) {
    const st_layer *layer = b->thinning->layer;
    const st_chain *chain = &layer->chains.at[b->pool->lines.at[end / 2]];
    return vertex_of(layer, &layer->links.at[chain->first_link + (end % 2 ? chain->link_count - 1 : 0)],
                     end % 2, step);
}

/* How well one end goes on into another: 0 or less if not at all. */
static double continuity(const builder *b, uint64_t one, uint64_t other, bool alone) {
    const st_thinning *t = b->thinning;
    const st_feature *p = st_chain_feature(t->layer, b->pool->lines.at[one / 2]);
    const st_feature *q = st_chain_feature(t->layer, b->pool->lines.at[other / 2]);
    st_point at = vertex_near_end(b, one, 0), from = vertex_near_end(b, one, 1),
             to = vertex_near_end(b, other, 1);
    double ax = (double)at.x - from.x, ay = (double)at.y - from.y, bx = (double)to.x - at.x,
           by = (double)to.y - at.y;
    double cosine = (ax * bx + ay * by) / sqrt((ax * ax + ay * ay) * (bx * bx + by * by) + 1);
    if (st_priority(t, p) != st_priority(t, q) || (cosine < SHARPEST_TURN && !alone))
        return 0;
    return 2 + cosine + (t->classes.at[p->attributes] == t->classes.at[q->attributes]) -
           st_difference(t, p->attributes, q->attributes) / 2;
}

static void pair_ends(builder *b, st_pair *ends, size_t count) {
    for (size_t left = count; left >= 2 && count <= MOST_ENDS; left -= 2) {
        size_t one = 0, other = 0;
        double best = 0;
        for (size_t i = 1; i < left; i++) {
            for (size_t k = 0; k < i; k++) {
                double fit = continuity(b, ends[i].value, ends[k].value, count == 2);
                if (fit > best) {
                    best = fit;
                    one = i;
                    other = k;
                }
            }
        }
        if (best <= 0)
            return;
        join(&b->joined, (uint32_t)(ends[one].value / 2), (uint32_t)(ends[other].value / 2));
        ends[one] = ends[left - 1];
        ends[other] = ends[left - 2];
    }
}

static bool join_lines(builder *b) {
    size_t count = b->pool->lines.count;
    ST_TRY(plant(&b->joined, count) && st_vec_resize(&b->pairs, 2 * count));
    for (size_t end = 0; end < 2 * count; end++)
        b->pairs.at[end] = (st_pair){st_point_key(vertex_near_end(b, end, 0)), end};
    ST_TRY(st_sort(&b->pairs, NULL));
    for (size_t first = 0, end; first < b->pairs.count; first = end) {
        end = st_pairs_run_end(&b->pairs, first);
        pair_ends(b, b->pairs.at + first, end - first);
    }
    return true;
}

/* Along the diagonals of its runs, so that small wiggles do not count. */
static double length_of(const st_thinning *t, uint32_t number) {
    const st_chain *chain = &t->layer->chains.at[number];
    double length = 0;
    for (uint32_t link = chain->first_link; link < chain->first_link + chain->link_count; link++) {
        uint32_t arc = t->layer->links.at[link].arc;
        for (uint32_t run = t->first_runs.at[arc]; run < t->first_runs.at[arc + 1]; run++) {
            st_box box = t->layer->runs.at[run].box;
            length += hypot((double)box.max_x - box.min_x, (double)box.max_y - box.min_y);
        }
    }
    return length;
}

/* Leaves the lines in `pairs`, stroke by stroke, and lists the strokes in `ties` by importance, each as
 * st_pack(its block, its number). */
static bool rank_strokes(builder *b) {
    const st_thinning *t = b->thinning;
    const st_u32s *lines = &b->pool->lines;
    b->pairs.count = lines->count;
    for (uint32_t i = 0; i < lines->count; i++)
        b->pairs.at[i] = (st_pair){root_of(&b->joined, i), lines->at[i]};
    ST_TRY(st_sort(&b->pairs, NULL));
    for (size_t first = 0, end; first < b->pairs.count; first = end) {
        end = st_pairs_run_end(&b->pairs, first);
        st_stroke stroke = {0, (uint32_t)first, (uint32_t)(end - first), ST_NONE, false};
        for (size_t i = first; i < end; i++)
            stroke.length += length_of(t, (uint32_t)b->pairs.at[i].value);
        const st_chain *chain = &t->layer->chains.at[b->pairs.at[first].value];
        uint32_t priority = st_priority(t, &t->layer->features.at[chain->feature]);
        uint64_t block =
            st_curve_key(vertex_of(t->layer, &t->layer->links.at[chain->first_link], false, 0)) >> BLOCK_BITS;
        ST_TRY(st_vec_push(&b->ties, (st_pair){~st_pack(priority, st_tag_from_area(stroke.length)),
                                               st_pack((uint32_t)block, (uint32_t)b->unsorted.count)}) &&
               st_vec_push(&b->unsorted, stroke));
    }
    return st_sort(&b->ties, NULL);
}

/* A band ends where the strokes so far have about doubled, or sooner at a new priority. It ends only at a
 * step of a quarter or so in length, so that a small edit seldom moves a stroke to another band. */
static bool ends_band(const st_pair *ties, size_t first, size_t next) {
    enum { LENGTH_STEP_BITS = 21, PRIORITY_SHARE = 16 };
    uint64_t change = ties[next].key ^ ties[next - 1].key;
    return st_high(change) ? PRIORITY_SHARE * (next - first) >= first
                           : change >> LENGTH_STEP_BITS && next >= 2 * first;
}

/* Strict order of importance would jump all over a large map, and it matters only among neighbours. So the
 * strokes fall into bands of importance, and each band is taken block by block. */
static bool group_by_blocks(st_pairs *ties) {
    if (ties->count <= MANY_STROKES)
        return true;
    for (size_t first = FIRST_BAND, end; first < ties->count; first = end) {
        for (end = first + 1; end < ties->count && !ends_band(ties->at, first, end);)
            end++;
        for (size_t i = first; i < end; i++)
            ties->at[i].key = st_high(ties->at[i].value);
        ST_TRY(st_sort(&(st_pairs){ties->at + first, end - first, 0}, NULL));
    }
    return true;
}

static bool sort_strokes(builder *b) {
    st_thinning_pool *pool = b->pool;
    ST_TRY(rank_strokes(b) && group_by_blocks(&b->ties) && st_vec_resize(&pool->strokes, b->unsorted.count));
    uint32_t next = 0;
    for (size_t i = 0; i < pool->strokes.count; i++) {
        st_stroke stroke = b->unsorted.at[st_low(b->ties.at[i].value)];
        for (uint32_t k = 0; k < stroke.count; k++)
            pool->lines.at[next + k] = (uint32_t)b->pairs.at[stroke.first + k].value;
        stroke.first = next;
        next += stroke.count;
        pool->strokes.at[i] = stroke;
    }
    return true;
}

/* Lists in `ties` each stroke with the most important one at each of its nodes, by the first of the two. */
static bool list_ties(builder *b) {
    const st_layer *layer = b->thinning->layer;
    const st_thinning_pool *pool = b->pool;
    b->pairs.count = b->ties.count = 0;
    for (uint32_t number = 0; number < pool->strokes.count; number++) {
        const st_stroke *stroke = &pool->strokes.at[number];
        for (uint32_t i = stroke->first; i < stroke->first + stroke->count; i++) {
            const st_chain *chain = &layer->chains.at[pool->lines.at[i]];
            const st_link *links = layer->links.at + chain->first_link;
            for (uint32_t k = 0; k <= chain->link_count; k++)
                ST_TRY(st_vec_push(
                    &b->pairs,
                    (st_pair){st_point_key(vertex_of(layer, &links[k ? k - 1 : 0], k > 0, 0)), number}));
        }
    }
    ST_TRY(st_sort(&b->pairs, NULL));
    for (size_t first = 0, i = 1; i < b->pairs.count; i++) {
        first = b->pairs.at[i].key == b->pairs.at[first].key ? first : i;
        uint64_t stroke = b->pairs.at[i].value, leader = b->pairs.at[first].value;
        ST_TRY(stroke == leader ||
               st_vec_push(&b->ties, (st_pair){st_pack((uint32_t)stroke, (uint32_t)leader), 0}));
    }
    return st_sort(&b->ties, NULL);
}

/* Kruskal's tree, hung from the most important stroke of each network. */
static bool find_parents(builder *b) {
    st_stroke *strokes = b->pool->strokes.at;
    size_t count = b->pool->strokes.count;
    ST_TRY(list_ties(b) && plant(&b->joined, count));
    st_pairs *branches = &b->pairs, *stack = &b->ties;
    branches->count = 0;
    for (size_t i = 0; i < b->ties.count; i++) {
        uint32_t one = st_high(b->ties.at[i].key), other = st_low(b->ties.at[i].key);
        ST_TRY(!join(&b->joined, one, other) || (st_vec_push(branches, (st_pair){one, other}) &&
                                                 st_vec_push(branches, (st_pair){other, one})));
    }
    ST_TRY(st_sort(branches, NULL));
    stack->count = 0;
    for (uint32_t i = 0; i < count; i++)
        ST_TRY(b->joined.at[i] != i || st_vec_push(stack, (st_pair){i, ST_NONE}));
    while (stack->count) {
        st_pair next = stack->at[--stack->count];
        strokes[next.key].parent = (uint32_t)next.value;
        for (size_t i = st_pairs_find(branches, next.key);
             i < branches->count && branches->at[i].key == next.key; i++)
            ST_TRY(branches->at[i].value == next.value ||
                   st_vec_push(stack, (st_pair){branches->at[i].value, next.key}));
    }
    return true;
}

bool st_find_strokes(st_thinning *t, st_thinning_pool *pool) {
    if (pool->ranked)
        return true;
    pool->ranked = true;
    builder b = {t, .pool = pool};
    bool ok =
        st_find_classes(t) && st_find_priorities(t) && join_lines(&b) && sort_strokes(&b) && find_parents(&b);
    st_vec_free(&b.joined);
    st_vec_free(&b.pairs);
    st_vec_free(&b.ties);
    st_vec_free(&b.unsorted);
    return ok;
}

static bool overfills(const st_thinning *t, const st_thinning_pool *pool, const st_stroke *stroke,
                      st_box tile, double most) {
    const st_layer *layer = t->layer;
    if (stroke->gone || stroke->count <= fmax(most, 1))
        return false;
    double count = 0;
    for (uint32_t i = stroke->first; i < stroke->first + stroke->count; i++) {
        const st_chain *chain = &layer->chains.at[pool->lines.at[i]];
        if (st_box_holds(tile, vertex_of(layer, &layer->links.at[chain->first_link], false, 0)))
            count += st_line_chance(t, layer->features.at[chain->feature].size);
    }
    return count > most;
}

/* The pieces take the stroke's place in the order, and the first of them its place in the tree. */
static bool break_stroke(const st_thinning *t, st_thinning_pool *pool, uint32_t number) {
    st_stroke whole = pool->strokes.at[number];
    size_t after = pool->strokes.count - number - 1;
    ST_TRY(st_vec_resize(&pool->strokes, pool->strokes.count + whole.count - 1));
    st_stroke *strokes = pool->strokes.at;
    memmove(strokes + number + whole.count, strokes + number + 1, after * sizeof *strokes);
    for (uint32_t i = 0; i < whole.count; i++)
        strokes[number + i] = (st_stroke){length_of(t, pool->lines.at[whole.first + i]), whole.first + i, 1,
                                          i ? ST_NONE : whole.parent, false};
    for (size_t i = 0; i < pool->strokes.count; i++)
        if (strokes[i].parent != ST_NONE && strokes[i].parent > number)
            strokes[i].parent += whole.count - 1;
    return true;
}

bool st_break_strokes(st_thinning *t, st_thinning_pool *pool, st_box tile, double most) {
    ST_TRY(st_find_strokes(t, pool));
    for (uint32_t i = 0; i < pool->strokes.count; i++)
        ST_TRY(!overfills(t, pool, &pool->strokes.at[i], tile, most) || break_stroke(t, pool, i));
    return true;
}
