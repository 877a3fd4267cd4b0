/* Checks the invariants of model/layer.h. A checksum only finds accidental damage; these checks ensure that
 * no model file, however made, can lead a reader outside its arrays. Each check relies on those before it. */
#include "base/utf8.h"
#include "model/file_layout.h"

static const st_box world = {-ST_WORLD_EDGE, -ST_WORLD_EDGE, ST_WORLD_EDGE, ST_WORLD_EDGE};

static bool box_within(st_box inner, st_box outer) {
    return inner.min_x <= inner.max_x && inner.min_y <= inner.max_y &&
           st_box_holds(outer, (st_point){inner.min_x, inner.min_y}) &&
           st_box_holds(outer, (st_point){inner.max_x, inner.max_y});
}

/* Whether a range starts at `*next`, where the last one ended, and stays below `total`. */
static bool follows(size_t first, uint32_t count, size_t total, size_t *next) {
    ST_TRY(first == *next && count <= total - first);
    *next += count;
    return true;
}

static bool valid_counts(const st_layer *layer) {
    const size_t counts[] = {layer->features.count, layer->chains.count, layer->links.count,
                             layer->arcs.count,     layer->runs.count,   layer->point_features.count};
    for (size_t i = 0; i < ST_COUNT(counts); i++)
        ST_TRY(counts[i] < ST_NONE);
    return true;
}

static bool valid_record(const st_layer *layer) {
    return *layer->name && st_utf8_valid((const uint8_t *)layer->name, strlen(layer->name)) &&
           box_within(layer->box, world) && layer->threshold >= 0 && layer->threshold <= 4096 * 4096 &&
           layer->minzoom <= layer->maxzoom && layer->maxzoom <= ST_MAX_ZOOM;
}

typedef bool entry_check(const st_attributes *attributes, st_slice entry);

static bool valid_key(const st_attributes *attributes, st_slice entry) {
    (void)attributes;
    return st_utf8_valid(entry.at, entry.size);
}

static bool valid_value(const st_attributes *attributes, st_slice entry) {
    (void)attributes;
    ST_TRY(entry.size && entry.at[0] <= ST_VALUE_BOOLEAN);
    if (entry.at[0] == ST_VALUE_TEXT)
        return st_utf8_valid(entry.at + 1, entry.size - 1);
    return entry.size == (entry.at[0] == ST_VALUE_BOOLEAN ? 2U : 9U);
}

static bool valid_set(const st_attributes *attributes, st_slice entry) {
    const st_attribute *pairs = (const void *)entry.at;
    ST_TRY(entry.size % sizeof *pairs == 0);
    for (size_t i = 0; i < entry.size / sizeof *pairs; i++)
        ST_TRY(pairs[i].key < attributes->keys.ends.count && pairs[i].value < attributes->values.ends.count &&
               (!i || pairs[i - 1].key < pairs[i].key));
    return true;
}

static bool valid_entries(const st_attributes *attributes, const st_dictionary *dictionary,
                          entry_check *check) {
    uint64_t start = 0;
    ST_TRY(dictionary->ends.count < ST_NONE);
    for (uint32_t i = 0; i < dictionary->ends.count; start = dictionary->ends.at[i++])
        ST_TRY(dictionary->ends.at[i] >= start && dictionary->ends.at[i] <= dictionary->bytes.count &&
               check(attributes, st_dictionary_get(dictionary, i)));
    return true;
}

static bool valid_dictionaries(const st_attributes *a) {
    return valid_entries(a, &a->keys, valid_key) && valid_entries(a, &a->values, valid_value) &&
           valid_entries(a, &a->sets, valid_set);
}

static bool valid_attributes(const st_layer *layer) {
    return valid_dictionaries(&layer->attributes);
}

static bool valid_features(const st_layer *layer) {
    size_t next = 0;
    for (size_t i = 0; i < layer->features.count; i++) {
        const st_feature *feature = &layer->features.at[i];
        ST_TRY(feature->kind >= ST_POINT && feature->kind <= ST_POLYGON);
        ST_TRY(feature->attributes < layer->attributes.sets.ends.count);
        ST_TRY(feature->kind != ST_POINT || !feature->chain_count);
        ST_TRY(feature->chain_count
                   ? follows(feature->first_chain, feature->chain_count, layer->chains.count, &next)
                   : feature->first_chain <= layer->chains.count);
        for (uint32_t c = 0; c < feature->chain_count; c++) {
            const st_chain *chain = &layer->chains.at[feature->first_chain + c];
            ST_TRY(chain->feature == i && chain->hole <= (c && feature->kind == ST_POLYGON));
        }
    }
    return next == layer->chains.count;
}

static bool valid_chains(const st_layer *layer) {
    size_t next = 0;
    for (size_t i = 0; i < layer->chains.count; i++) {
        const st_chain *chain = &layer->chains.at[i];
        ST_TRY(chain->link_count && follows(chain->first_link, chain->link_count, layer->links.count, &next));
        for (size_t l = chain->first_link; l < next; l++) {
            const st_link *link = &layer->links.at[l];
            ST_TRY(link->chain == i && link->arc < layer->arcs.count && link->reversed <= 1);
        }
    }
    return next == layer->links.count;
}

static bool valid_arcs(const st_layer *layer) {
    size_t point = 0, use = 0;
    for (size_t i = 0; i < layer->arcs.count; i++) {
        const st_arc *arc = &layer->arcs.at[i];
        ST_TRY(arc->count >= 2 && arc->count <= ST_MAX_PARTS &&
               follows(st_arc_first(arc), arc->count, layer->points.count, &point));
        ST_TRY(arc->use_count && follows(arc->first_use, arc->use_count, layer->uses.count, &use));
        for (size_t u = arc->first_use; u < use; u++) {
            uint32_t link = layer->uses.at[u];
            ST_TRY(link < layer->links.count && layer->links.at[link].arc == i);
            ST_TRY(u == arc->first_use || layer->uses.at[u - 1] < link);
        }
    }
    return point == layer->points.count && use == layer->uses.count && use == layer->links.count;
}

static bool valid_runs(const st_layer *layer) {
    size_t point = 0;
    for (size_t i = 0; i < layer->runs.count; i++) {
        const st_run *run = &layer->runs.at[i];
        ST_TRY(run->count && run->count <= ST_RUN_POINTS && run->arc < layer->arcs.count);
        ST_TRY(follows(st_run_first(run), run->count, layer->points.count, &point));
        const st_arc *arc = &layer->arcs.at[run->arc];
        ST_TRY(st_run_first(run) >= st_arc_first(arc) && point <= st_arc_end(arc));
        ST_TRY(box_within(run->box, layer->box) && run->tag <= ST_TAG_PINNED &&
               run->detail <= ST_DETAIL_PINNED);
    }
    return point == layer->tags.count;
}

static bool valid_point_features(const st_layer *layer) {
    for (size_t i = 0; i < layer->point_features.count; i++) {
        const st_point_feature *point = &layer->point_features.at[i];
        ST_TRY(st_box_holds(layer->box, point->at) && (!i || point[-1].at.x <= point->at.x));
        ST_TRY(point->feature < layer->features.count && layer->features.at[point->feature].kind == ST_POINT);
    }
    return true;
}

static bool is_empty_or(size_t count, size_t full) {
    return !count || count == full;
}

static bool is_polygon(const st_layer *layer, uint32_t feature) {
    return feature < layer->features.count && layer->features.at[feature].kind == ST_POLYGON;
}

static bool valid_heirs(const st_layer *layer) {
    const st_selection *s = &layer->selection;
    ST_TRY(is_empty_or(s->heirs.count, s->chain_zooms.count));
    for (size_t chain = 0; chain < s->heirs.count; chain++) {
        uint32_t heir = s->heirs.at[chain];
        ST_TRY(heir == ST_NONE ||
               (heir < s->heirs.count && s->chain_zooms.at[heir] < s->chain_zooms.at[chain] &&
                is_polygon(layer, layer->chains.at[chain].feature) &&
                is_polygon(layer, layer->chains.at[heir].feature)));
    }
    return true;
}

static bool valid_stand_ins(const st_layer *layer) {
    const st_selection *s = &layer->selection;
    for (size_t z = 0; z < s->cutoffs.count; z++) {
        st_cutoff cutoff = s->cutoffs.at[z];
        ST_TRY((uint64_t)cutoff.first_square + cutoff.square_count <= s->squares.count &&
               (uint64_t)cutoff.first_summed + cutoff.summed_count <= s->summed.count &&
               cutoff.coarseness <= ST_MOST_COARSENESS);
    }
    for (size_t i = 0; i < s->squares.count; i++)
        ST_TRY(box_within(s->squares.at[i].box, world) && is_polygon(layer, s->squares.at[i].feature));
    for (size_t i = 0; i < s->summed.count; i++)
        ST_TRY(s->summed.at[i].set < s->attributes.sets.ends.count);
    return valid_dictionaries(&s->attributes) &&
           (!s->attributes.sets.ends.count ||
            s->attributes.sets.ends.count >= layer->attributes.sets.ends.count);
}

static bool valid_selection(const st_layer *layer) {
    const st_selection *s = &layer->selection;
    return is_empty_or(s->point_zooms.count, layer->point_features.count) &&
           is_empty_or(s->chain_zooms.count, layer->chains.count) &&
           is_empty_or(s->arc_zooms.count, layer->arcs.count) &&
           is_empty_or(s->cutoffs.count, ST_MAX_ZOOM + 1) && valid_heirs(layer) && valid_stand_ins(layer);
}

static const char *array_fault(const st_layer *layer) {
    static const struct {
        bool (*valid)(const st_layer *layer);
        const char *fault;
    } checks[] = {{valid_counts, "an array is too long"},
                  {valid_attributes, "the attributes are invalid"},
                  {valid_features, "the features are invalid"},
                  {valid_chains, "the chains are invalid"},
                  {valid_arcs, "the arcs are invalid"},
                  {valid_runs, "the runs are invalid"},
                  {valid_point_features, "the point features are invalid"},
                  {valid_selection, "the selection is invalid"}};
    for (size_t i = 0; i < ST_COUNT(checks); i++)
        if (!checks[i].valid(layer))
            return checks[i].fault;
    return NULL;
}

const char *st_file_index_fault(const st_layer *layer) {
    return valid_record(layer) ? array_fault(layer) : "a layer's record is invalid";
}

static size_t run_holding(const st_layer *layer, size_t point) {
    size_t low = 0, high = layer->runs.count;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        *(st_run_first(&layer->runs.at[middle]) <= point ? &low : &high) = middle;
    }
    return low;
}

/* Has no branches, so that it is compiled to vector instructions. */
static bool within_run(const st_layer *layer, st_run run, size_t first, size_t end) {
    unsigned outside = 0;
    for (size_t i = first; i < end; i++)
        outside |= !st_box_holds(run.box, layer->points.at[i]) | (layer->tags.at[i] > run.tag) |
                   (layer->details.at[i] > run.detail);
    return !outside;
}

const char *st_file_block_fault(const st_layer *layer, size_t block) {
    size_t point = block * ST_FILE_BLOCK_POINTS,
           end = ST_MIN(point + ST_FILE_BLOCK_POINTS, layer->points.count);
    for (const st_run *run = &layer->runs.at[run_holding(layer, point)]; point < end; run++) {
        size_t stop = ST_MIN(st_run_end(run), end);
        if (!within_run(layer, *run, point, stop))
            return "a point lies outside its run";
        point = stop;
    }
    return NULL;
}

const char *st_layer_validate(const st_layer *layer) {
    if (layer->details.count != layer->tags.count ||
        (layer->tags.count && layer->tags.count != layer->points.count))
        return "the tags do not match the points";
    const char *fault = array_fault(layer);
    for (size_t block = 0; !fault && block < st_file_block_count(layer->tags.count); block++)
        fault = st_file_block_fault(layer, block);
    return fault;
}
