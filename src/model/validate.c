#include "model/validate.h"

#include "base/utf8.h"
#include "model/file_check.h"

/* Whether one of the layer's arrays has this item, as it was written. */
#define HAS(array, number) st_intact(layer, layer->array, number, 1)

static const st_box world = {-ST_WORLD_EDGE, -ST_WORLD_EDGE, ST_WORLD_EDGE, ST_WORLD_EDGE};

static bool box_within(st_box inner, st_box outer) {
    return inner.min_x <= inner.max_x && inner.min_y <= inner.max_y && st_box_covers(outer, inner);
}

static bool is_among(uint32_t number, uint32_t first, uint32_t count) {
    return number >= first && number - first < count;
}

static bool get_entry(const st_layer *layer, const st_dictionary *dictionary, uint32_t number,
                      st_slice *entry) {
    ST_TRY(st_intact(layer, dictionary->ends, number, 1) &&
           (!number || st_intact(layer, dictionary->ends, number - 1, 1)));
    uint64_t start = number ? dictionary->ends.at[number - 1] : 0, end = dictionary->ends.at[number];
    ST_TRY(start <= end && st_intact(layer, dictionary->bytes, start, end - start));
    *entry = st_dictionary_get(dictionary, number);
    return true;
}

bool st_valid_value(const st_layer *layer, const st_attributes *attributes, uint32_t number) {
    st_slice entry;
    ST_TRY(get_entry(layer, &attributes->values, number, &entry) && entry.size &&
           entry.at[0] <= ST_VALUE_BOOLEAN);
    if (entry.at[0] == ST_VALUE_TEXT)
        return st_utf8_valid(entry.at + 1, entry.size - 1);
    return entry.size == (entry.at[0] == ST_VALUE_BOOLEAN ? 2U : 9U);
}

bool st_valid_set(const st_layer *layer, const st_attributes *attributes, uint32_t number) {
    st_slice entry;
    ST_TRY(get_entry(layer, &attributes->sets, number, &entry) && entry.size % sizeof(st_attribute) == 0 &&
           attributes->sets.ends.at[number] % sizeof(st_attribute) == 0);
    const st_attribute *pairs = (const void *)entry.at;
    for (size_t i = 0; i < entry.size / sizeof *pairs; i++)
        ST_TRY(pairs[i].key < attributes->keys.ends.count && pairs[i].value < attributes->values.ends.count &&
               (!i || pairs[i - 1].key < pairs[i].key));
    return true;
}

bool st_valid_feature(const st_layer *layer, uint32_t number) {
    ST_TRY(HAS(features, number));
    const st_feature *feature = &layer->features.at[number];
    return feature->kind >= ST_POINT && feature->kind <= ST_POLYGON &&
           feature->attributes < layer->attributes.sets.ends.count &&
           (feature->kind != ST_POINT || !feature->chain_count) &&
           (uint64_t)feature->first_chain + feature->chain_count <= layer->chains.count;
}

static bool is_of_kind(const st_layer *layer, uint32_t feature, st_kind kind) {
    return HAS(features, feature) && layer->features.at[feature].kind == kind;
}

bool st_valid_chain(const st_layer *layer, uint32_t number) {
    ST_TRY(HAS(chains, number) && HAS(features, layer->chains.at[number].feature));
    const st_chain *chain = &layer->chains.at[number];
    const st_feature *feature = &layer->features.at[chain->feature];
    return is_among(number, feature->first_chain, feature->chain_count) &&
           chain->hole <= (number != feature->first_chain && feature->kind == ST_POLYGON) &&
           chain->link_count && (uint64_t)chain->first_link + chain->link_count <= layer->links.count;
}

static bool is_ring(const st_layer *layer, uint32_t chain) {
    return HAS(chains, chain) && is_of_kind(layer, layer->chains.at[chain].feature, ST_POLYGON);
}

/* An heir starts at a lower zoom, so every line of heirs ends. */
bool st_valid_heir(const st_layer *layer, uint32_t chain) {
    const st_selection *s = &layer->selection;
    ST_TRY(!s->chain_zooms.count || HAS(selection.chain_zooms, chain));
    ST_TRY(!s->heirs.count || HAS(selection.heirs, chain));
    uint32_t heir = s->heirs.count ? s->heirs.at[chain] : ST_NONE;
    return heir == ST_NONE ||
           (HAS(selection.chain_zooms, heir) && s->chain_zooms.at[heir] < s->chain_zooms.at[chain] &&
            is_ring(layer, chain) && is_ring(layer, heir));
}

bool st_valid_link(const st_layer *layer, uint32_t number) {
    ST_TRY(HAS(links, number) && HAS(chains, layer->links.at[number].chain));
    const st_link *link = &layer->links.at[number];
    const st_chain *chain = &layer->chains.at[link->chain];
    return is_among(number, chain->first_link, chain->link_count) && link->arc < layer->arcs.count &&
           link->reversed <= 1;
}

bool st_valid_arc(const st_layer *layer, uint32_t number) {
    ST_TRY(HAS(arcs, number) && (!layer->selection.arc_zooms.count || HAS(selection.arc_zooms, number)));
    const st_arc *arc = &layer->arcs.at[number];
    return arc->count >= 2 && arc->count <= ST_MAX_PARTS && st_arc_end(arc) <= layer->points.count &&
           arc->use_count && (uint64_t)arc->first_use + arc->use_count <= layer->uses.count;
}

bool st_valid_uses(const st_layer *layer, uint32_t arc) {
    uint32_t first = layer->arcs.at[arc].first_use, count = layer->arcs.at[arc].use_count;
    ST_TRY(st_intact(layer, layer->uses, first, count));
    const uint32_t *uses = layer->uses.at + first;
    for (uint32_t i = 0; i < count; i++)
        ST_TRY(HAS(links, uses[i]) && layer->links.at[uses[i]].arc == arc && (!i || uses[i - 1] < uses[i]));
    return true;
}

bool st_valid_run(const st_layer *layer, uint32_t number) {
    ST_TRY(HAS(runs, number) && st_valid_arc(layer, layer->runs.at[number].arc));
    const st_run *run = &layer->runs.at[number];
    const st_arc *arc = &layer->arcs.at[run->arc];
    return run->count && run->count <= ST_RUN_POINTS && st_run_first(run) >= st_arc_first(arc) &&
           st_run_end(run) <= st_arc_end(arc) && box_within(run->box, layer->box) &&
           run->tag <= ST_TAG_PINNED && run->detail <= ST_DETAIL_PINNED;
}

/* Has no branches, so that it is compiled to vector instructions. */
bool st_valid_points(const st_layer *layer, const st_run *run) {
    st_run limits = *run;
    unsigned outside = 0;
    for (size_t i = st_run_first(run), end = st_run_end(run); i < end; i++)
        outside |= !st_box_holds(limits.box, layer->points.at[i]) | (layer->tags.at[i] > limits.tag) |
                   (layer->details.at[i] > limits.detail);
    return !outside;
}

bool st_valid_point_feature(const st_layer *layer, uint32_t number) {
    ST_TRY(HAS(point_features, number) && (!number || HAS(point_features, number - 1)));
    const st_point_feature *point = &layer->point_features.at[number];
    return st_box_holds(layer->box, point->at) && (!number || point[-1].at.x <= point->at.x) &&
           is_of_kind(layer, point->feature, ST_POINT);
}

bool st_valid_square(const st_layer *layer, uint32_t number) {
    ST_TRY(HAS(selection.squares, number));
    const st_square *square = &layer->selection.squares.at[number];
    return box_within(square->box, world) && is_of_kind(layer, square->feature, ST_POLYGON);
}

bool st_valid_summed(const st_layer *layer, uint32_t number) {
    const st_selection *s = &layer->selection;
    return HAS(selection.summed, number) && s->summed.at[number].set < s->attributes.sets.ends.count;
}

static bool valid_record(const st_layer *layer) {
    return *layer->name && st_utf8_valid((const uint8_t *)layer->name, strlen(layer->name)) &&
           box_within(layer->box, world) && layer->threshold >= 0 && layer->threshold <= 4096 * 4096 &&
           layer->minzoom <= layer->maxzoom && layer->maxzoom <= ST_MAX_ZOOM;
}

static bool valid_counts(const st_layer *layer) {
    const st_selection *s = &layer->selection;
    const st_attributes *own = &layer->attributes, *sums = &s->attributes;
    const size_t counts[] = {layer->features.count, layer->chains.count,    layer->links.count,
                             layer->arcs.count,     layer->runs.count,      layer->point_features.count,
                             s->squares.count,      s->summed.count,        own->keys.ends.count,
                             sums->keys.ends.count, own->values.ends.count, sums->values.ends.count,
                             own->sets.ends.count,  sums->sets.ends.count};
    for (size_t i = 0; i < ST_COUNT(counts); i++)
        ST_TRY(counts[i] < ST_NONE);
    return true;
}

static bool valid_keys_of(const st_layer *layer, const st_dictionary *keys) {
    st_slice key;
    for (uint32_t i = 0; i < keys->ends.count; i++)
        ST_TRY(get_entry(layer, keys, i, &key) && st_utf8_valid(key.at, key.size));
    return true;
}

static bool valid_keys(const st_layer *layer) {
    return valid_keys_of(layer, &layer->attributes.keys) &&
           valid_keys_of(layer, &layer->selection.attributes.keys) &&
           layer->key_zooms.count <= layer->attributes.keys.ends.count &&
           st_intact(layer, layer->key_zooms, 0, layer->key_zooms.count);
}

/* Its flags tell whether the layer's features have places. */
static bool valid_first_feature(const st_layer *layer) {
    return !layer->features.count || st_valid_feature(layer, 0);
}

static bool is_empty_or(size_t count, size_t full) {
    return !count || count == full;
}

static bool valid_cutoffs(const st_layer *layer) {
    const st_selection *s = &layer->selection;
    size_t sets = s->attributes.sets.ends.count;
    ST_TRY(is_empty_or(s->point_zooms.count, layer->point_features.count) &&
           is_empty_or(s->chain_zooms.count, layer->chains.count) &&
           is_empty_or(s->arc_zooms.count, layer->arcs.count) &&
           is_empty_or(s->heirs.count, s->chain_zooms.count) &&
           is_empty_or(s->cutoffs.count, ST_MAX_ZOOM + 1) &&
           (!sets || sets >= layer->attributes.sets.ends.count));
    for (size_t z = 0; z < s->cutoffs.count; z++) {
        ST_TRY(HAS(selection.cutoffs, z));
        st_cutoff cutoff = s->cutoffs.at[z];
        ST_TRY((uint64_t)cutoff.first_square + cutoff.square_count <= s->squares.count &&
               (uint64_t)cutoff.first_summed + cutoff.summed_count <= s->summed.count &&
               cutoff.coarseness <= ST_MOST_COARSENESS);
    }
    return true;
}

/* The checks from here on go through whole arrays. They add that the ranges in one array take up all of the
 * next, in order. */

/* Whether a range starts at `*next`, where the last one ended. */
static bool follows(size_t first, uint32_t count, size_t *next) {
    ST_TRY(first == *next);
    *next += count;
    return true;
}

static bool all_valid(const st_layer *layer, size_t count, bool valid(const st_layer *, uint32_t)) {
    for (uint32_t i = 0; i < count; i++)
        ST_TRY(valid(layer, i));
    return true;
}

/* Bytes after the last entry would become part of the next that is added to a copy. */
static bool ends_with_entry(const st_dictionary *dictionary) {
    return dictionary->bytes.count == (dictionary->ends.count ? st_vec_last(&dictionary->ends) : 0);
}

static bool valid_dictionaries(const st_layer *layer, const st_attributes *attributes) {
    ST_TRY(ends_with_entry(&attributes->values) && ends_with_entry(&attributes->sets));
    for (uint32_t i = 0; i < attributes->values.ends.count; i++)
        ST_TRY(st_valid_value(layer, attributes, i));
    for (uint32_t i = 0; i < attributes->sets.ends.count; i++)
        ST_TRY(st_valid_set(layer, attributes, i));
    return true;
}

static bool valid_attributes(const st_layer *layer) {
    return valid_dictionaries(layer, &layer->attributes);
}

static bool valid_features(const st_layer *layer) {
    size_t next = 0;
    for (uint32_t i = 0; i < layer->features.count; i++) {
        const st_feature *feature = &layer->features.at[i];
        ST_TRY(st_valid_feature(layer, i) &&
               (!feature->chain_count || follows(feature->first_chain, feature->chain_count, &next)));
    }
    return next == layer->chains.count;
}

static bool valid_chains(const st_layer *layer) {
    size_t next = 0;
    for (uint32_t i = 0; i < layer->chains.count; i++)
        ST_TRY(st_valid_chain(layer, i) &&
               follows(layer->chains.at[i].first_link, layer->chains.at[i].link_count, &next));
    return next == layer->links.count && all_valid(layer, next, st_valid_link);
}

static bool valid_arcs(const st_layer *layer) {
    size_t point = 0, use = 0;
    for (uint32_t i = 0; i < layer->arcs.count; i++) {
        const st_arc *arc = &layer->arcs.at[i];
        ST_TRY(st_valid_arc(layer, i) && follows(st_arc_first(arc), arc->count, &point) &&
               follows(arc->first_use, arc->use_count, &use) && st_valid_uses(layer, i));
    }
    return point == layer->points.count && use == layer->uses.count && use == layer->links.count;
}

static bool valid_runs(const st_layer *layer) {
    size_t point = 0;
    for (uint32_t i = 0; i < layer->runs.count; i++)
        ST_TRY(st_valid_run(layer, i) &&
               follows(st_run_first(&layer->runs.at[i]), layer->runs.at[i].count, &point));
    return point == layer->tags.count;
}

static bool valid_point_features(const st_layer *layer) {
    return all_valid(layer, layer->point_features.count, st_valid_point_feature);
}

static bool valid_selection(const st_layer *layer) {
    const st_selection *s = &layer->selection;
    return all_valid(layer, s->heirs.count, st_valid_heir) &&
           all_valid(layer, s->squares.count, st_valid_square) &&
           all_valid(layer, s->summed.count, st_valid_summed) && valid_dictionaries(layer, &s->attributes);
}

/* Each check relies on those before it. */
enum { HEAD_CHECKS = 4 };
static const struct {
    bool (*valid)(const st_layer *layer);
    const char *fault;
} checks[] = {{valid_counts, "an array is too long"},
              {valid_keys, "the attributes are invalid"},
              {valid_first_feature, "the features are invalid"},
              {valid_cutoffs, "the selection is invalid"},
              {valid_attributes, "the attributes are invalid"},
              {valid_features, "the features are invalid"},
              {valid_chains, "the chains are invalid"},
              {valid_arcs, "the arcs are invalid"},
              {valid_runs, "the runs are invalid"},
              {valid_point_features, "the point features are invalid"},
              {valid_selection, "the selection is invalid"}};

static const char *first_fault(const st_layer *layer, size_t check_count) {
    for (size_t i = 0; i < check_count; i++)
        if (!checks[i].valid(layer))
            return checks[i].fault;
    return NULL;
}

const char *st_layer_head_fault(const st_layer *layer) {
    return valid_record(layer) ? first_fault(layer, HEAD_CHECKS) : "a layer's record is invalid";
}

const char *st_layer_index_fault(const st_layer *layer) {
    return first_fault(layer, ST_COUNT(checks));
}

const char *st_layer_validate(const st_layer *layer) {
    if (layer->details.count != layer->tags.count ||
        (layer->tags.count && layer->tags.count != layer->points.count))
        return "the tags do not match the points";
    const char *fault = st_layer_index_fault(layer);
    for (size_t i = 0; !fault && i < layer->runs.count; i++)
        fault = st_valid_points(layer, &layer->runs.at[i]) ? NULL : ST_FAULT_POINTS;
    return fault;
}
