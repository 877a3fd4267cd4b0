/* Visvalingam's order jumps about, so on a long path every step waits on memory. Here the small vertices are
 * removed window by window instead, with the same result, and the few that stay are ranked as a new path.
 *
 *   window k       |==================|=====:=====|             | a cut, : its witness
 *   window k + 1                      |=====:============|=====:=====|
 *
 * What happens between two vertices that both stay does not depend on anything outside them. A window runs
 * with its ends pinned, and is trusted up to a cut: a vertex that stayed, well short of the end. The next
 * window starts there. If the witness, the next vertex that stayed, stays in that window too, then both
 * windows saw the same history between the two. Each was then tried against its true neighbours, so neither
 * can be the first of the cuts and witnesses to leave when the path is ranked whole; so none leaves.
 * If a witness does leave, the path is ranked whole after all.
 *
 * A sweep may start anywhere, from a cut and witness that a trial window has found. So the path is divided
 * into legs that threads sweep side by side. Neighbours overlap from cut to witness, so the odd ones wait for
 * the even. */
#include "base/parallel.h"
#include "tag/rank_methods.h"

enum { LEG = 1 << 14, WINDOW = 1 << 12, TRIAL_WINDOW = 1 << 10, MARGIN = 16, SAMPLES = 63 };

/* Places here go on counting past the end of a ring. At the end of a line the two are the same. */
typedef struct {
    uint32_t cut, witness;
} joint;

/* Of one leg. */
typedef struct {
    const st_rank_path *path;
    const st_rank_options *options;
    st_ranking ranking; /* the path's arrays, with working memory of its own */
    st_path_window window;
    joint from, to;
    st_u32s leaving, staying;             /* of the last window: vertices, and places */
    st_u32s removed, survivors;           /* vertices: in the order they left, and in order of place */
    size_t first_removed, first_survivor; /* among those of all legs */
    bool failed;                          /* the windows do not serve this path */
    ST_KEEP_APART;
} sweep;

typedef struct {
    const st_rank_path *path;
    st_ranking *ranking;
    sweep *legs;
    size_t count;
    size_t parity; /* of the legs being swept */
    size_t removed;
    st_u32s survivors; /* in order of place from the first cut */
    st_xy *points;     /* theirs */
    st_ranking rest;
} relay;

static uint32_t vertex_at(const sweep *s, uint32_t place) {
    return st_rank_vertex(s->path, place % s->path->count);
}

static uint32_t place_of(const sweep *s, uint32_t vertex, uint32_t first) {
    uint32_t place = st_rank_place(s->path, vertex);
    return place < first ? place + s->path->count : place;
}

/* A limit that about one vertex in ten reaches on a natural line. */
static double choose_limit(const st_rank_path *path, st_method method) {
    double sorted[SAMPLES];
    for (uint32_t i = 0, j; i < SAMPLES; i++) {
        uint32_t place = path->count / SAMPLES * i;
        st_xy a = path->points[st_rank_vertex(path, place)],
              b = path->points[st_rank_vertex(path, place + 1)];
        double area = fabs(st_rank_turn(a, b, path->points[st_rank_vertex(path, place + 2)], 0)) / 2;
        for (j = i; j && sorted[j - 1] > area; j--)
            sorted[j] = sorted[j - 1];
        sorted[j] = area;
    }
    double area = 32 * sorted[SAMPLES * 3 / 4];
    return method == ST_METHOD_HEIGHT ? sqrt(area / st_rank_area(method, 1)) : area;
}

static bool run_window(sweep *s, uint32_t first, uint32_t last) {
    uint32_t size = last - first + 1;
    ST_TRY(st_vec_reserve(&s->leaving, size) && st_vec_reserve(&s->staying, size));
    s->window = (st_path_window){first % s->path->count, size, s->window.limit, s->leaving.at, 0};
    ST_TRY(st_rank_window(s->path, s->options, &s->window, &s->ranking));
    const uint32_t *next = s->path->backward ? s->ranking.left.at : s->ranking.right.at;
    s->staying.count = size - s->window.removed;
    for (uint32_t i = 0, vertex = vertex_at(s, first); i < s->staying.count; i++, vertex = next[vertex])
        s->staying.at[i] = place_of(s, vertex, first);
    return true;
}

/* Runs a window from `first` that reaches `end`, or else is wide enough to be cut in its second half. */
static bool run_wide_enough(sweep *s, uint32_t first, uint32_t end, uint32_t size) {
    for (uint32_t width = size - 1;; width = 2 * width + 1) {
        s->failed = width > s->path->count / 2;
        if (s->failed || first + width + width / 4 >= end)
            return s->failed || run_window(s, first, end);
        ST_TRY(run_window(s, first, first + width));
        if (s->staying.count > MARGIN + 2 && s->staying.at[s->staying.count - MARGIN] > first + width / 2)
            return true;
    }
}

/* Trusts the last window up to the vertex numbered `cut` among those that stay. */
static bool accept(sweep *s, size_t cut) {
    for (size_t i = 0; i < cut; i++)
        ST_TRY(st_vec_push(&s->survivors, vertex_at(s, s->staying.at[i])));
    for (uint32_t i = 0; i < s->window.removed; i++)
        if (place_of(s, s->leaving.at[i], s->staying.at[0]) < s->staying.at[cut])
            s->removed.at[s->removed.count++] = s->leaving.at[i];
    return true;
}

static void free_windows(sweep *s) {
    st_vec_free(&s->leaving);
    st_vec_free(&s->staying);
    st_vec_free(&s->ranking.work);
}

/* Finds where a leg starts, within its own share of the path. One that finds nowhere has failed. */
static bool find_start(void *context, size_t leg, size_t end, unsigned worker) {
    (void)worker;
    const relay *r = context;
    sweep *s = &r->legs[leg];
    if (!leg && !r->path->ring)
        return true;
    uint32_t last = (uint32_t)(r->path->count * end / r->count - 1);
    ST_TRY(run_wide_enough(s, (uint32_t)(r->path->count * leg / r->count), last, TRIAL_WINDOW));
    s->failed = s->failed || st_vec_last(&s->staying) == last;
    if (!s->failed)
        s->from =
            (joint){s->staying.at[s->staying.count - MARGIN], s->staying.at[s->staying.count - MARGIN + 1]};
    free_windows(s);
    return true;
}

/* A leg without a start becomes part of the one before. So does the last of an odd number round a ring. */
static void join_legs(relay *r) {
    size_t kept = 0;
    for (size_t i = 0; i < r->count; i++)
        if (!r->legs[i].failed)
            r->legs[kept++] = r->legs[i];
    r->count = kept - (r->path->ring && kept > 1 && kept % 2);
    uint32_t count = r->path->count;
    joint end = {count - 1, count - 1};
    if (r->path->ring)
        end = (joint){r->legs->from.cut + count, r->legs->from.witness + count};
    for (size_t i = 0; i < r->count; i++)
        r->legs[i].to = i + 1 < r->count ? r->legs[i + 1].from : end;
}

/* The last window ends at the next leg's witness. */
static bool sweep_windows(sweep *s) {
    ST_TRY(st_vec_reserve(&s->removed, s->to.cut - s->from.cut));
    for (joint at = s->from;;) {
        ST_TRY(run_wide_enough(s, at.cut, s->to.witness, WINDOW));
        bool last = !s->failed && st_vec_last(&s->staying) == s->to.witness;
        size_t cut = s->staying.count - (!last ? MARGIN : s->to.cut < s->to.witness ? 2 : 1);
        s->failed = s->failed || (at.witness && s->staying.at[1] != at.witness) ||
                    (last ? s->staying.at[cut] != s->to.cut : s->staying.at[cut + 1] > s->to.cut);
        ST_TRY(s->failed || accept(s, cut));
        if (s->failed || last)
            return s->to.cut < s->to.witness || st_vec_push(&s->survivors, s->to.cut);
        at = (joint){s->staying.at[cut], s->staying.at[cut + 1]};
    }
}

static bool sweep_leg(void *context, size_t pair, size_t end, unsigned worker) {
    (void)end, (void)worker;
    const relay *r = context;
    sweep *s = &r->legs[2 * pair + r->parity];
    bool ok = sweep_windows(s);
    free_windows(s);
    return ok;
}

static bool sweep_legs(relay *r, bool *served) {
    ST_TRY(st_parallel_for(r->count, 1, find_start, r));
    join_legs(r);
    for (r->parity = 0; r->parity < 2; r->parity++)
        ST_TRY(st_parallel_for((r->count + 1 - r->parity) / 2, 1, sweep_leg, r));
    *served = r->count > 0;
    for (sweep *s = r->legs; s < r->legs + r->count; s++) {
        s->first_removed = r->removed;
        s->first_survivor = r->survivors.count;
        r->removed += s->removed.count;
        r->survivors.count += s->survivors.count;
        *served &= !s->failed;
    }
    return true;
}

static bool gather_leg(void *context, size_t leg, size_t end, unsigned worker) {
    (void)end, (void)worker;
    const relay *r = context;
    sweep *s = &r->legs[leg];
    st_vec_copy(r->ranking->order.at, s->first_removed, s->removed.at, s->removed.count, sizeof(uint32_t));
    for (size_t i = 0; i < s->survivors.count; i++) {
        r->survivors.at[s->first_survivor + i] = s->survivors.at[i];
        r->points[s->first_survivor + i] = r->path->points[s->survivors.at[i]];
    }
    st_vec_free(&s->removed);
    return true;
}

static bool adopt(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const relay *r = context;
    const uint32_t *vertices = r->survivors.at;
    const st_ranking *whole = r->ranking, *rest = &r->rest;
    for (size_t i = first; i < end; i++) {
        whole->tags.at[vertices[i]] = rest->tags.at[i];
        whole->left.at[vertices[i]] = vertices[r->path->backward ? rest->right.at[i] : rest->left.at[i]];
        whole->right.at[vertices[i]] = vertices[r->path->backward ? rest->left.at[i] : rest->right.at[i]];
        if (r->path->ring || i + 2 < r->survivors.count)
            whole->order.at[r->removed + i] = vertices[rest->order.at[i]];
    }
    return true;
}

/* The survivors, as a path whose places are in the order of their old ones. */
static bool rank_survivors(relay *r, st_rank_options options) {
    uint32_t count = (uint32_t)r->survivors.count;
    r->points = malloc(ST_MAX(count, 1) * sizeof *r->points);
    ST_TRY(r->points && st_vec_reserve(&r->survivors, count) && st_parallel_for(r->count, 1, gather_leg, r));
    st_rank_path path = {r->points, count, 0, r->path->ring, false};
    for (uint32_t i = 1; i < count; i++)
        if (st_rank_place(r->path, r->survivors.at[i]) < st_rank_place(r->path, r->survivors.at[i - 1]))
            path.start = i;
    options.favour = r->path->backward ? st_favour_reversed(options.favour) : options.favour;
    options.any_order = count < r->path->count / 2; /* so that the work shrinks with each round */
    return st_ranking_resize(&r->rest, count) && st_rank_by_removal(&path, &options, &r->rest) &&
           st_parallel_for(count, WINDOW, adopt, r);
}

static bool rank_by_windows(const st_rank_path *path, const st_rank_options *options, st_ranking *ranking,
                            bool *served) {
    relay r = {path, ranking, calloc(path->count / LEG, sizeof *r.legs), .count = path->count / LEG};
    ST_TRY(r.legs);
    r.legs[0] = (sweep){path, options, *ranking, .window.limit = choose_limit(path, options->method)};
    r.legs->ranking.work = (st_bytes){0};
    for (size_t i = 1; i < r.count; i++)
        r.legs[i] = r.legs[0];
    bool ok = sweep_legs(&r, served) && (!*served || rank_survivors(&r, *options));
    for (sweep *s = r.legs; s < r.legs + r.count; s++) {
        free_windows(s);
        st_vec_free(&s->removed);
        st_vec_free(&s->survivors);
    }
    st_ranking_free(&r.rest);
    st_vec_free(&r.survivors);
    free(r.points);
    free(r.legs);
    return ok;
}

bool st_rank_by_removal(const st_rank_path *path, const st_rank_options *options, st_ranking *ranking) {
    bool served = false;
    if (path->count >= LEG && options->any_order && options->tolerance <= 0 && !options->degrees)
        ST_TRY(rank_by_windows(path, options, ranking, &served));
    st_path_window whole = {.size = path->count, .limit = INFINITY, .order = ranking->order.at};
    return served || st_rank_window(path, options, &whole, ranking);
}
