#include "cut/reuse/drawing.h"

#include "base/hash.h"

typedef struct {
    st_drawing *drawing;
    const st_coverage *coverage;
    uint64_t seed;
} lister;

static bool is_feature(const void *features, uint32_t figure, const void *wanted) {
    return ((const uint32_t *)features)[figure] == *(const uint32_t *)wanted;
}

static inline st_slot *slot_of(const st_drawing *d, uint32_t feature, uint32_t *hash) {
    *hash = st_high(feature * 0x9e3779b97f4a7c15U);
    return st_hash_table_find(&d->by_feature.table,
                              (st_hash_query){*hash, is_feature, d->features.at, &feature});
}

/* The order of its members counts, as it does when they are drawn. */
static inline bool add_member(const lister *l, uint32_t feature, uint64_t member, st_box box) {
    st_drawing *d = l->drawing;
    uint32_t hash;
    ST_TRY(st_counted_table_room(&d->by_feature));
    st_slot *slot = slot_of(d, feature, &hash);
    if (!*slot) {
        ST_TRY(st_vec_push(&d->features, feature) &&
               st_vec_push(&d->now.figures, (st_figure){l->seed, box, 0, 0}));
        *slot = st_slot_of(hash, (uint32_t)d->by_feature.count++);
    }
    st_figure *figure = &d->now.figures.at[st_slot_item(*slot)];
    figure->hash = st_hash_both(figure->hash, member);
    figure->box = st_box_union(figure->box, box);
    return true;
}

/* A chain is listed even if its feature has other zooms, since its arcs may still be hot. */
static bool list_block(const lister *l, size_t block) {
    const st_coverage *c = l->coverage;
    uint32_t chains[ST_BLOCK_CHAINS];
    size_t count = st_coverage_list(c, block, chains);
    for (const uint32_t *chain = chains; chain < chains + count; chain++)
        ST_TRY(!st_box_meets(c->sums.at[*chain].box, l->drawing->mask.frame) ||
               add_member(l, c->layer->chains.at[*chain].feature, st_coverage_hash(c, *chain),
                          c->sums.at[*chain].box));
    return true;
}

static bool list_squares(const lister *l, st_cutoff cutoff, size_t most) {
    const st_square *squares = l->coverage->layer->selection.squares.at;
    for (size_t i = cutoff.first_square;
         i < cutoff.first_square + cutoff.square_count && l->drawing->features.count < most; i++)
        ST_TRY(!st_box_meets(squares[i].box, l->drawing->mask.frame) ||
               add_member(l, squares[i].feature, st_hash_bytes(&squares[i].box, sizeof squares[i].box),
                          squares[i].box));
    return true;
}

bool st_drawing_list(st_drawing *d, const st_coverage *coverage, const st_zoom *zoom, uint64_t tile,
                     size_t most) {
    assert(coverage->z == zoom->z);
    const st_layer *layer = coverage->layer;
    st_cutoff cutoff = st_selection_cutoff(&layer->selection, zoom->z);
    st_filter filter = st_zoom_filter(zoom, layer);
    const uint64_t facts[] = {zoom->z,    tile,          (uint64_t)zoom->extent, (uint64_t)zoom->buffer,
                              filter.tag, filter.detail, cutoff.coarseness};
    lister l = {d, coverage, st_hash_bytes(facts, sizeof facts)};
    ST_TRY(st_mask_start(&d->mask, zoom, tile, cutoff.coarseness) &&
           st_hash_table_reset(&d->by_feature.table, d->by_feature.count));
    d->features.count = d->now.figures.count = d->now.words.count = d->by_feature.count = 0;
    d->kept = 0;
    d->is_same = false;
    for (size_t i = 0; i < coverage->chain_blocks.count && d->features.count < most; i++)
        ST_TRY(!st_box_meets(coverage->chain_blocks.at[i], d->mask.frame) || list_block(&l, i));
    return list_squares(&l, cutoff, most);
}

static bool has_hash(const void *figures, uint32_t figure, const void *wanted) {
    return ((const st_figure *)figures)[figure].hash == *(const uint64_t *)wanted;
}

static inline st_slot *slot_of_old(const st_drawing *d, uint64_t hash) {
    return st_hash_table_find(&d->by_hash,
                              (st_hash_query){st_low(hash), has_hash, d->before.figures.at, &hash});
}

/* Of twins only one is matched, since a second copy of a face makes more arcs hot. */
static bool match_figures(st_drawing *d) {
    const st_figure *old = d->before.figures.at;
    size_t count = d->before.figures.count;
    ST_TRY(st_hash_table_reset(&d->by_hash, count) && st_vec_resize(&d->matched, count) &&
           st_vec_resize(&d->sources, d->features.count));
    for (uint32_t i = 0; i < count; i++) {
        d->matched.at[i] = false;
        *slot_of_old(d, old[i].hash) = st_slot_of(st_low(old[i].hash), i);
    }
    for (size_t i = 0; i < d->features.count; i++) {
        uint32_t source = st_slot_item(*slot_of_old(d, d->now.figures.at[i].hash));
        d->sources.at[i] = source == ST_NONE || d->matched.at[source] ? ST_NONE : source;
        if (source != ST_NONE)
            d->matched.at[source] = true;
    }
    return true;
}

static bool is_sound(const st_drawing_record *record) {
    for (const st_figure *f = record->figures.at; f < record->figures.at + record->figures.count; f++)
        ST_TRY((size_t)f->first + f->count <= record->words.count);
    return record->figures.count < ST_NONE;
}

bool st_drawing_compare(st_drawing *d, st_memo *memo) {
    const st_array_ref arrays[] = {ST_VEC_REF(d->before.figures), ST_VEC_REF(d->before.words)};
    bool found;
    ST_TRY(st_memo_get(memo, d->key, ST_RESULT(arrays), &found));
    if (!found || !d->before.figures.count || !is_sound(&d->before))
        return true;
    ST_TRY(match_figures(d));
    const st_figure *figures = d->now.figures.at;
    for (size_t i = 0; i < d->matched.count; i++)
        if (!d->matched.at[i])
            st_mask_add(&d->mask, d->before.figures.at[i].box);
    for (size_t i = 0; i < d->sources.count; i++)
        if (d->sources.at[i] == ST_NONE)
            st_mask_add(&d->mask, figures[i].box);
    d->is_same = d->mask.bounds.min_x > d->mask.bounds.max_x;
    for (size_t i = 0; i < d->sources.count; i++)
        if (st_mask_meets(&d->mask, figures[i].box))
            d->sources.at[i] = ST_NONE;
    for (size_t i = 0; i < d->sources.count; i++) {
        d->kept += d->sources.at[i] != ST_NONE;
        if (d->sources.at[i] == ST_NONE)
            st_mask_add(&d->mask, figures[i].box);
    }
    return true;
}

bool st_drawing_copy(const st_drawing *d, uint32_t figure, st_u32s *words) {
    const st_figure *source = &d->before.figures.at[d->sources.at[figure]];
    ST_TRY(st_vec_room(words, source->count));
    for (size_t i = source->first, end = i + source->count; i < end; i++) {
        uint32_t word = d->before.words.at[i];
        if (word == UINT16_MAX && i + 2 < end) {
            word = (uint32_t)d->before.words.at[i + 1] << 16 | d->before.words.at[i + 2];
            i += 2;
        }
        words->at[words->count++] = word;
    }
    return true;
}

bool st_drawing_note(st_drawing *d, uint32_t feature, const uint32_t *words, size_t count) {
    uint32_t hash, number = st_slot_item(*slot_of(d, feature, &hash));
    if (number == ST_NONE)
        return true;
    size_t first = d->now.words.count, end = first;
    ST_TRY(first + 3 * count < UINT32_MAX && st_vec_room(&d->now.words, 3 * count));
    uint16_t *out = d->now.words.at;
    for (size_t i = 0; i < count; i++) {
        if (words[i] >= UINT16_MAX) {
            out[end++] = UINT16_MAX;
            out[end++] = (uint16_t)(words[i] >> 16);
        }
        out[end++] = (uint16_t)words[i];
    }
    d->now.figures.at[number].first = (uint32_t)first;
    d->now.figures.at[number].count = (uint32_t)(end - first);
    d->now.words.count = end;
    return true;
}

bool st_drawing_store(st_drawing *d, st_memo *memo) {
    if (d->is_same)
        return true;
    for (size_t i = 0; d->kept && i < d->sources.count; i++) {
        if (d->sources.at[i] == ST_NONE)
            continue;
        st_figure source = d->before.figures.at[d->sources.at[i]];
        d->now.figures.at[i].first = (uint32_t)d->now.words.count;
        d->now.figures.at[i].count = source.count;
        ST_TRY(!source.count ||
               st_vec_append(&d->now.words, d->before.words.at + source.first, source.count));
    }
    const st_array_ref arrays[] = {ST_VEC_REF(d->now.figures), ST_VEC_REF(d->now.words)};
    return st_memo_put(memo, d->key, ST_RESULT(arrays));
}

static void free_record(st_drawing_record *record) {
    st_vec_free(&record->figures);
    st_vec_free(&record->words);
}

void st_drawing_free(st_drawing *d) {
    free_record(&d->before);
    free_record(&d->now);
    st_vec_free(&d->features);
    st_vec_free(&d->sources);
    st_vec_free(&d->mask.bits);
    st_vec_free(&d->by_feature.table);
    st_vec_free(&d->by_hash);
    st_vec_free(&d->matched);
}
