/* Douglas-Peucker tags: split each stretch at its furthest vertex, until none is left.
 *
 * The work is done by place. A ring is opened into a line that starts and ends at its anchor. Vertices are
 * listed as they are chosen, each after the two it was measured against, and that list is also the queue of
 * stretches still to split. Read backward and sorted by tag, it is the order of leaving. */
#include "base/error.h"
#include "base/sort.h"
#include "tag/rank_furthest.h"

#include <string.h>

typedef struct {
    st_rank_path path;
    st_rank_weights weights;
    st_rank_options options;
    st_furthest search; /* its points are by place */
    st_ranking *ranking;
    uint32_t chosen;
} splitter;

typedef struct {
    uint32_t from, at, to; /* places */
    double offset;
} split;

static bool find_split(splitter *s, uint32_t from, uint32_t to, split *out) {
    *out = (split){from, from, to, -1};
    if (to - from < 2)
        return true;
    st_chord chord = st_chord_of(s->search.points[from], s->search.points[to], &s->weights, &s->options);
    out->at = from + 1;
    ST_TRY(to - from == 2 || st_furthest_find(&s->search, &chord, from + 1, to, &out->at));
    out->offset = sqrt(st_chord_offset(&chord, s->search.points[out->at]));
    return true;
}

/* Records a split. It stores places in the ranking's `order`, `left` and `right`; finish() maps them to
 * vertices. */
static void choose(splitter *s, split choice) {
    uint32_t vertex = st_rank_vertex(&s->path, choice.at);
    s->ranking->tags.at[vertex] = choice.offset;
    s->ranking->left.at[vertex] = choice.from;
    s->ranking->right.at[vertex] = choice.to;
    s->ranking->order.at[s->chosen++] = choice.at;
}

static bool split_stretch(splitter *s, uint32_t from, uint32_t to, double cap) {
    split choice;
    ST_TRY(find_split(s, from, to, &choice));
    choice.offset = choice.offset < cap ? choice.offset : cap;
    if (choice.at != from)
        choose(s, choice);
    return true;
}

/* Splits the stretches on both sides of each chosen vertex, from the one numbered `next` on. */
static bool split_all(splitter *s, uint32_t next) {
    const st_ranking *r = s->ranking;
    for (; next < s->chosen; next++) {
        uint32_t place = r->order.at[next], vertex = st_rank_vertex(&s->path, place);
        ST_TRY(split_stretch(s, r->left.at[vertex], place, r->tags.at[vertex]) &&
               split_stretch(s, place, r->right.at[vertex], r->tags.at[vertex]));
    }
    return true;
}

static void lay_out(splitter *s, st_xy *points) {
    for (uint32_t place = 0; place <= s->path.count; place++)
        points[place] = s->path.points[st_rank_vertex(&s->path, place % s->path.count)];
}

/* Starts the ring at the vertex furthest from its least one. */
static bool open_ring(splitter *s) {
    ST_TRY(st_vec_reserve(&s->ranking->work, ((size_t)s->path.count + 1) * sizeof(st_xy)));
    st_xy *points = (void *)s->ranking->work.at;
    s->search = (st_furthest){.points = points, .count = (size_t)s->path.count + 1};
    lay_out(s, points);
    split anchor;
    ST_TRY(find_split(s, 0, s->path.count, &anchor));
    s->path.start = st_rank_vertex(&s->path, anchor.at);
    lay_out(s, points);
    return true;
}

/* The anchor, the vertex furthest from it and the one furthest from both leave together. */
static bool split_ring(splitter *s) {
    uint32_t end = s->path.count;
    split across, one, other;
    ST_TRY(find_split(s, 0, end, &across) && find_split(s, 0, across.at, &one) &&
           find_split(s, across.at, end, &other));
    bool first = one.at != one.from && !(other.offset > one.offset * (1 + s->options.tolerance));
    uint32_t low = first ? one.at : across.at, high = first ? across.at : other.at;
    double tag = fmin(first ? one.offset : other.offset, across.offset);
    choose(s, (split){high, 0, low, tag});
    choose(s, (split){0, low, high, tag});
    choose(s, (split){low, high, end, tag});
    return split_stretch(s, 0, low, tag) && split_stretch(s, low, high, tag) &&
           split_stretch(s, high, end, tag) && split_all(s, 3);
}

static void finish(const splitter *s, const st_pair *sorted) {
    const st_ranking *r = s->ranking;
    double tag = 0;
    for (uint32_t rank = 0; rank < s->chosen; rank++) {
        uint32_t vertex = r->order.at[rank] = (uint32_t)sorted[rank].value;
        uint32_t from = st_rank_vertex(&s->path, r->left.at[vertex]);
        uint32_t to = st_rank_vertex(&s->path, r->right.at[vertex] % s->path.count);
        r->left.at[vertex] = s->path.backward ? to : from;
        r->right.at[vertex] = s->path.backward ? from : to;
        tag = r->tags.at[vertex] > tag * (1 + s->options.tolerance) ? r->tags.at[vertex] : tag;
        r->tags.at[vertex] = tag;
    }
}

static bool sort_by_tag(const splitter *s) {
    st_pairs pairs = {0}, spare = {0};
    bool ok = st_vec_resize(&pairs, s->chosen);
    for (uint32_t i = 0; ok && i < s->chosen; i++) {
        pairs.at[i].value = st_rank_vertex(&s->path, s->ranking->order.at[s->chosen - 1 - i]);
        memcpy(&pairs.at[i].key, &s->ranking->tags.at[pairs.at[i].value], sizeof(double));
    }
    ok = ok && st_sort(&pairs, &spare);
    if (ok)
        finish(s, pairs.at);
    st_vec_free(&pairs);
    st_vec_free(&spare);
    return ok;
}

bool st_rank_by_splitting(const st_rank_path *path, const st_rank_options *options, st_ranking *ranking) {
    st_favour favour = path->backward ? st_favour_reversed(options->favour) : options->favour;
    splitter s = {.path = *path,
                  .weights = st_rank_weights_of(options->method, favour),
                  .options = *options,
                  .search = {.points = path->points, .count = path->count},
                  .ranking = ranking};
    bool ok = path->ring ? open_ring(&s) && split_ring(&s)
                         : split_stretch(&s, 0, path->count - 1, INFINITY) && split_all(&s, 0);
    st_furthest_free(&s.search);
    return ok && sort_by_tag(&s);
}
