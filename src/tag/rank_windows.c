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
 * If a witness does leave, the path is ranked whole after all. */
#include "base/error.h"
#include "tag/rank_methods.h"

enum { LONG_PATH = 1 << 14, WINDOW = 1 << 12, MARGIN = 16, SAMPLES = 63 };

/* Places here go on counting past the end of a ring. */
typedef struct {
    const st_rank_path *path;
    const st_rank_options *options;
    st_ranking *ranking;
    st_window window;
    st_u32s leaving, staying; /* of the last window: vertices, and places */
    st_u32s survivors;        /* vertices, in order of place from the first cut */
    uint32_t removed;
    bool failed; /* the windows do not serve this path */
} sweep;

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
    s->window = (st_window){first % s->path->count, size, s->window.limit, s->leaving.at, 0};
    ST_TRY(st_rank_window(s->path, s->options, &s->window, s->ranking));
    const uint32_t *next = s->path->backward ? s->ranking->left.at : s->ranking->right.at;
    s->staying.count = size - s->window.removed;
    for (uint32_t i = 0, vertex = vertex_at(s, first); i < s->staying.count; i++, vertex = next[vertex])
        s->staying.at[i] = place_of(s, vertex, first);
    return true;
}

/* Runs a window from `first` that reaches `end`, or else is wide enough to be cut in its second half. */
static bool run_wide_enough(sweep *s, uint32_t first, uint32_t end) {
    for (uint32_t width = WINDOW - 1;; width = 2 * width + 1) {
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
            s->ranking->order.at[s->removed++] = s->leaving.at[i];
    return true;
}

/* A ring has no end to start from. A first window only finds a cut, and the last one ends at its witness. */
static bool sweep_windows(sweep *s) {
    uint32_t first = 0, witness = 0, end = s->path->count - 1, last_cut = end;
    if (s->path->ring) {
        ST_TRY(run_wide_enough(s, 0, end));
        if (s->failed)
            return true;
        first = s->staying.at[s->staying.count - MARGIN];
        witness = s->staying.at[s->staying.count - MARGIN + 1];
        last_cut = first + s->path->count;
        end = witness + s->path->count;
    }
    for (;;) {
        ST_TRY(run_wide_enough(s, first, end));
        bool last = !s->failed && st_vec_last(&s->staying) == end;
        size_t cut = s->staying.count - (!last ? MARGIN : s->path->ring ? 2 : 1);
        s->failed = s->failed || (witness && s->staying.at[1] != witness) ||
                    (last ? s->staying.at[cut] != last_cut : s->staying.at[cut + 1] > last_cut);
        ST_TRY(s->failed || accept(s, cut));
        if (s->failed || last)
            return s->path->ring || st_vec_push(&s->survivors, end);
        first = s->staying.at[cut];
        witness = s->staying.at[cut + 1];
    }
}

static void adopt(const sweep *s, const st_ranking *rest, size_t ranked) {
    const uint32_t *vertices = s->survivors.at;
    const st_ranking *r = s->ranking;
    for (size_t i = 0; i < s->survivors.count; i++) {
        r->tags.at[vertices[i]] = rest->tags.at[i];
        r->left.at[vertices[i]] = vertices[s->path->backward ? rest->right.at[i] : rest->left.at[i]];
        r->right.at[vertices[i]] = vertices[s->path->backward ? rest->left.at[i] : rest->right.at[i]];
    }
    for (size_t rank = 0; rank < ranked; rank++)
        r->order.at[s->removed + rank] = vertices[rest->order.at[rank]];
}

/* The survivors, as a path whose places are in the order of their old ones. */
static bool rank_survivors(const sweep *s) {
    uint32_t count = (uint32_t)s->survivors.count;
    st_xy *points = malloc(count * sizeof *points);
    ST_TRY(points);
    st_rank_path path = {points, count, 0, s->path->ring, false};
    for (uint32_t i = 0; i < count; i++) {
        points[i] = s->path->points[s->survivors.at[i]];
        if (st_rank_place(s->path, s->survivors.at[i]) < st_rank_place(s->path, s->survivors.at[path.start]))
            path.start = i;
    }
    st_rank_options options = *s->options;
    options.favour = s->path->backward ? st_favour_reversed(options.favour) : options.favour;
    options.any_order = count < s->path->count / 2; /* so that the work shrinks with each round */
    st_ranking rest = {0};
    bool ok = st_ranking_resize(&rest, count) && st_rank_by_removal(&path, &options, &rest);
    if (ok)
        adopt(s, &rest, path.ring ? count : count - 2);
    st_ranking_free(&rest);
    free(points);
    return ok;
}

bool st_rank_by_removal(const st_rank_path *path, const st_rank_options *options, st_ranking *ranking) {
    if (path->count >= LONG_PATH && options->any_order && options->tolerance <= 0 && !options->degrees) {
        sweep s = {path, options, ranking, .window.limit = choose_limit(path, options->method)};
        bool ok = sweep_windows(&s) && (s.failed || rank_survivors(&s));
        st_vec_free(&s.leaving);
        st_vec_free(&s.staying);
        st_vec_free(&s.survivors);
        if (!ok || !s.failed)
            return ok;
    }
    st_window whole = {.size = path->count, .limit = INFINITY, .order = ranking->order.at};
    return st_rank_window(path, options, &whole, ranking);
}
