#include "cut/verify.h"

#include "cut/tile/attributes.h"
#include "model/file_check.h"
#include "model/validate.h"

typedef enum { RUNS, ARCS, CHAINS, POINTS, FEATURES, SETS, VALUES, KINDS } item_kind;

/* A bit is set only once the item has passed, so two threads at worst both check it. */
struct st_verified {
    size_t firsts[KINDS]; /* each kind's first bit */
    _Atomic uint64_t bits[];
};

typedef struct {
    const st_layer *layer;
    const st_zoom *zoom;
    st_cutoff cutoff;
    st_verified *verified;
} verifier;

typedef bool check_fn(const verifier *v, uint32_t number);

static const char runs_fault[] = "the runs are invalid";

st_verified *st_verified_new(const st_layer *layer) {
    const st_attributes *attributes = st_attributes_of(layer);
    const size_t counts[KINDS] = {layer->runs.count,
                                  layer->arcs.count,
                                  layer->chains.count,
                                  layer->point_features.count,
                                  layer->features.count,
                                  attributes->sets.ends.count,
                                  attributes->values.ends.count};
    size_t firsts[KINDS + 1] = {0};
    for (size_t kind = 0; kind < KINDS; kind++)
        firsts[kind + 1] = firsts[kind] + counts[kind];
    st_verified *verified = st_array_new(sizeof *verified + (firsts[KINDS] / 64 + 1) * sizeof(uint64_t), 1);
    if (verified)
        memcpy(verified->firsts, firsts, sizeof verified->firsts);
    return verified;
}

static bool has_passed(const verifier *v, item_kind kind, uint32_t number) {
    size_t bit = v->verified->firsts[kind] + number;
    return atomic_load_explicit(&v->verified->bits[bit / 64], memory_order_relaxed) >> bit % 64 & 1;
}

static void mark_passed(const verifier *v, item_kind kind, uint32_t number) {
    size_t bit = v->verified->firsts[kind] + number;
    atomic_fetch_or_explicit(&v->verified->bits[bit / 64], (uint64_t)1 << bit % 64, memory_order_relaxed);
}

/* Checks an item that is known to exist, unless it has passed before. */
static inline bool once(const verifier *v, item_kind kind, uint32_t number, check_fn *check) {
    if (has_passed(v, kind, number))
        return true;
    ST_TRY(check(v, number));
    mark_passed(v, kind, number);
    return true;
}

static bool check_value(const verifier *v, uint32_t number) {
    return st_valid_value(v->layer, st_attributes_of(v->layer), number);
}

static bool check_set(const verifier *v, uint32_t number) {
    const st_attributes *attributes = st_attributes_of(v->layer);
    ST_TRY(st_valid_set(v->layer, attributes, number));
    st_attribute_set set = st_attributes_set(attributes, number);
    for (size_t i = 0; i < set.count; i++)
        ST_TRY(once(v, VALUES, set.at[i].value, check_value));
    return true;
}

static bool check_feature(const verifier *v, uint32_t number) {
    return st_valid_feature(v->layer, number) &&
           once(v, SETS, v->layer->features.at[number].attributes, check_set);
}

/* Takes the steps of st_selection_sums. Sums differ by zoom, so a feature's are checked each time. */
static bool check_sums(const verifier *v, uint32_t feature) {
    for (size_t low = v->cutoff.first_summed, high = low + v->cutoff.summed_count; low < high;) {
        size_t middle = (low + high) / 2;
        ST_TRY(st_valid_summed(v->layer, (uint32_t)middle));
        st_summed summed = v->layer->selection.summed.at[middle];
        if (summed.feature == feature)
            return once(v, SETS, summed.set, check_set);
        if (summed.feature < feature)
            low = middle + 1;
        else
            high = middle;
    }
    return true;
}

/* Checks a chain and its heirs, as far as this zoom follows them. A chain is marked without its heir. */
static bool check_owner(const verifier *v, uint32_t chain) {
    const st_layer *layer = v->layer;
    const st_selection *s = &layer->selection;
    for (; chain != ST_NONE; chain = s->heirs.count ? s->heirs.at[chain] : ST_NONE) {
        if (!has_passed(v, CHAINS, chain)) {
            ST_TRY(st_valid_chain(layer, chain) && st_valid_heir(layer, chain));
            mark_passed(v, CHAINS, chain);
        }
        uint32_t feature = layer->chains.at[chain].feature;
        if (st_selected(&s->chain_zooms, chain, v->zoom->z))
            return once(v, FEATURES, feature, check_feature) && check_sums(v, feature);
    }
    return true;
}

static bool check_links(const verifier *v, uint32_t number) {
    const st_arc *arc = &v->layer->arcs.at[number];
    ST_TRY(st_valid_uses(v->layer, number));
    for (size_t use = arc->first_use; use < (size_t)arc->first_use + arc->use_count; use++)
        ST_TRY(st_valid_link(v->layer, v->layer->uses.at[use]));
    return true;
}

static bool check_users(const verifier *v, uint32_t number) {
    const st_layer *layer = v->layer;
    const st_arc *arc = &layer->arcs.at[number];
    ST_TRY(once(v, ARCS, number, check_links));
    for (size_t use = arc->first_use; use < (size_t)arc->first_use + arc->use_count; use++)
        ST_TRY(check_owner(v, layer->links.at[layer->uses.at[use]].chain));
    return true;
}

static bool check_run_points(const verifier *v, const st_run *run, st_error *error) {
    uint32_t number = (uint32_t)(run - v->layer->runs.at);
    if (has_passed(v, RUNS, number))
        return true;
    ST_TRY(st_model_file_check_points(v->layer, run, error));
    mark_passed(v, RUNS, number);
    return true;
}

/* The plan has checked the runs themselves. */
static bool check_visits(const verifier *v, const st_visit *visits, size_t count, st_error *error) {
    st_filter filter = st_zoom_filter(v->zoom, v->layer);
    uint32_t last_arc = ST_NONE;
    for (size_t i = 0; i < count; i++) {
        const st_run *run = &v->layer->runs.at[visits[i].run],
                     *next = st_filter_next_run(filter, v->layer, run);
        ST_TRY(check_run_points(v, run, error) && (!next || check_run_points(v, next, error)));
        if (run->arc != last_arc && !check_users(v, run->arc))
            return st_model_file_fail(v->layer, "a line or ring, or its feature, is invalid", error);
        last_arc = run->arc;
    }
    return true;
}

/* Items in order of x, with each x `stride` bytes after the last. */
typedef struct {
    const int32_t *x;
    size_t stride, count;
} sorted_items;

/* Finds the first item at `x` or east of it, by the steps that the cutter takes. In whatever order the items
 * are, a search for an x between two others reads only what those two read, or what lies between their
 * results. */
static bool search(const verifier *v, sorted_items items, int64_t x, size_t *found) {
    size_t low = 0, high = items.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        const int32_t *at = items.x + middle * items.stride / sizeof *at;
        ST_TRY(st_index_intact(v->layer->file->index, at, sizeof *at));
        if (*at < x)
            low = middle + 1;
        else
            high = middle;
    }
    *found = low;
    return true;
}

/* The same for every x from one side of a band to the other. */
static bool search_between(const verifier *v, sorted_items items, st_band band, size_t *first, size_t *end) {
    return search(v, items, band.west, first) && search(v, items, band.east, end) &&
           st_index_intact(v->layer->file->index, items.x + *first * items.stride / sizeof *items.x,
                           (*end - *first) * items.stride);
}

static bool check_point(const verifier *v, uint32_t number) {
    return st_valid_point_feature(v->layer, number) &&
           once(v, FEATURES, v->layer->point_features.at[number].feature, check_feature);
}

static bool check_points(const verifier *v, st_band band) {
    const st_layer *layer = v->layer;
    const st_bytes *zooms = &layer->selection.point_zooms;
    if (!layer->point_features.count)
        return true;
    const st_point_feature *points = layer->point_features.at;
    sorted_items items = {&points->at.x, sizeof *points, layer->point_features.count};
    /* The cutter searches near each side, and between them reads only the points that the zoom draws. */
    int64_t spare = ST_BAND_SPARE * st_zoom_unit_width(v->zoom);
    size_t first, end, inner;
    ST_TRY(search_between(v, items, (st_band){band.west, band.west + spare}, &first, &inner) &&
           search_between(v, items, (st_band){band.east - spare, band.east}, &inner, &end) &&
           (!zooms->count || st_intact(layer, *zooms, first, end - first)));
    for (size_t i = first; i < end; i++)
        ST_TRY(!st_selected(zooms, i, v->zoom->z) ||
               (once(v, POINTS, (uint32_t)i, check_point) && check_sums(v, points[i].feature)));
    return true;
}

/* The cutter looks for squares from a tile further west. */
static bool check_squares(const verifier *v, st_band band) {
    if (!v->cutoff.square_count)
        return true;
    const st_square *squares = v->layer->selection.squares.at + v->cutoff.first_square;
    sorted_items items = {&squares->box.min_x, sizeof *squares, v->cutoff.square_count};
    size_t first, end;
    band.west -= v->zoom->extent * st_zoom_unit_width(v->zoom);
    ST_TRY(search_between(v, items, band, &first, &end));
    for (size_t i = first; i < end; i++)
        ST_TRY(st_valid_square(v->layer, v->cutoff.first_square + (uint32_t)i) &&
               once(v, FEATURES, squares[i].feature, check_feature) && check_sums(v, squares[i].feature));
    return true;
}

/* The buffers at ±180° show the other side of the world. */
static bool check_bands(const verifier *v, const st_stripe *stripe, st_error *error) {
    for (int wrap = -1; wrap <= 1; wrap++) {
        int64_t shift = wrap * v->zoom->tiles;
        st_band band = st_band_of(v->zoom, stripe->first + shift, stripe->last + shift);
        if (!check_points(v, band) || !check_squares(v, band))
            return st_model_file_fail(v->layer, "a point or square, or its feature, is invalid", error);
    }
    return true;
}

bool st_verify_stripe(const st_cutting *cutting, const st_stripe *stripe, st_error *error) {
    const st_visits *visits = stripe->visits;
    for (size_t i = 0, first = 0, end = 0; i < cutting->options->layer_count; i++, first = end) {
        const st_layer *layer = &cutting->options->layers[i];
        verifier v = {layer, &stripe->zoom, st_selection_cutoff(&layer->selection, stripe->zoom.z),
                      cutting->layers[i].verified};
        if (!v.verified || !st_zoom_shows(v.zoom, layer->minzoom, layer->maxzoom))
            continue;
        while (end < visits->count && visits->at[end].layer == i)
            end++;
        ST_TRY((first == end || check_visits(&v, visits->at + first, end - first, error)) &&
               check_bands(&v, stripe, error));
    }
    return true;
}

bool st_verify_runs(const st_layer *layer, size_t first, size_t end, st_error *error) {
    for (size_t i = first; i < end; i++)
        ST_TRY(st_valid_run(layer, (uint32_t)i) || st_model_file_fail(layer, runs_fault, error));
    return true;
}

bool st_verify_runs_after(const st_layer *layer, st_filter filter, size_t first, size_t end,
                          st_error *error) {
    const st_run *runs = layer->runs.at;
    uint32_t arc = runs[end - 1].arc;
    bool goes_on = false;
    for (size_t i = end; !goes_on && i > first && runs[i - 1].arc == arc; i--)
        goes_on = st_filter_keeps_run(filter, &runs[i - 1]);
    for (size_t i = end; goes_on && i < layer->runs.count; i++) {
        ST_TRY(st_verify_runs(layer, i, i + 1, error));
        goes_on = runs[i].arc == arc && !st_filter_keeps_run(filter, &runs[i]);
    }
    return true;
}
