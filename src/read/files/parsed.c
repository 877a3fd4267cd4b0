#include "read/files/parsed.h"

#include "base/hash.h"
#include "read/files/share.h"

#include <string.h>

typedef struct {
    st_source source;
    const st_sheet *sheet;
    size_t next;
} parsed_source;

static uint64_t add_text(uint64_t hash, const char *text) {
    return st_hash_both(hash, text ? st_hash_bytes(text, strlen(text)) : 0);
}

static uint64_t add_names(uint64_t hash, st_names names) {
    for (size_t i = 0; i < names.count; i++)
        hash = add_text(hash, names.at[i]);
    return st_hash_both(hash, names.count);
}

static uint64_t hash_input(const st_read_options *options, const st_input *input) {
    _Static_assert(sizeof(void *) != 8 || sizeof *input == 112, "a new member must be hashed here");
    const uint64_t numbers[] = {options->mode,    options->keep_source,   input->drop_all,
                                input->unchecked, input->layer_per_theme, input->long_edges};
    const char *const texts[] = {input->layer, input->crs, input->encoding, input->id_attribute,
                                 input->geometry_column};
    uint64_t hash = add_names(st_hash_bytes(numbers, sizeof numbers), (st_names){texts, ST_COUNT(texts)});
    return add_names(add_names(add_names(hash, input->keep), input->drop), input->as_text);
}

/* A hash of all that the sheet's batches follow from, or 0 if its content is not known. It takes in every
 * hint, so that a sheet which is read again with more hints is not listed twice under one key. */
static uint64_t key_of(const st_read_options *options, const st_sheet *sheet) {
    const st_pairs *contents = &options->cache->contents;
    const st_dictionary *hinted = &sheet->hints->text_fields;
    uint64_t path = st_hash_bytes(sheet->path, strlen(sheet->path));
    size_t place = st_pairs_find(contents, path);
    if (place == contents->count || contents->at[place].key != path || !contents->at[place].value)
        return 0;
    const uint64_t numbers[] = {contents->at[place].value,
                                hash_input(options, sheet->input),
                                sheet->format,
                                sheet->worksheet,
                                sheet->names_layers,
                                sheet->has_theme,
                                sheet->ignores_case,
                                sheet->hints->exact_names,
                                st_hash_bytes(hinted->bytes.at, hinted->bytes.count),
                                st_hash_bytes(hinted->ends.at, hinted->ends.count * sizeof *hinted->ends.at)};
    const char *const texts[] = {sheet->name, sheet->member, sheet->layer};
    return add_names(st_hash_bytes(numbers, sizeof numbers), (st_names){texts, ST_COUNT(texts)}) | 1;
}

/* The layers of a sheet that GDAL reads may be named by what the input's other sheets hold. That is settled
 * first, unless one that seems GeoJSON could yet prove to be GDAL's. */
static bool set_keys(const st_read_options *options, st_sheets *sheets, size_t first, size_t end) {
    const st_input *input = sheets->at[first].input;
    bool has_gdal = false, has_geojson = false, named = input->layer || input->layer_per_theme;
    for (size_t i = first; i < end; i++) {
        has_gdal |= st_format_is_gdal(sheets->at[i].format);
        has_geojson |= sheets->at[i].format == ST_FORMAT_GEOJSON;
    }
    ST_TRY(named || !has_gdal || has_geojson || st_gdal_name_layers(sheets, first, &named));
    for (st_sheet *sheet = sheets->at + first; sheet < sheets->at + end; sheet++)
        sheet->key = named || !st_format_is_gdal(sheet->format) ? key_of(options, sheet) : 0;
    return true;
}

static bool find_batches(st_read_cache *cache, st_sheet *sheet) {
    size_t first = st_pairs_find(&cache->before, sheet->key), end = first;
    bool found = true;
    for (; found && end < cache->before.count && cache->before.at[end].key == sheet->key; end++)
        ST_TRY(st_memo_keep(cache->memo, cache->before.at[end].value, &found));
    if (found && end > first) {
        sheet->batches = cache->before.at + first;
        sheet->batch_count = end - first;
        cache->reused++;
    }
    return true;
}

bool st_parsed_find(const st_read_options *options, st_sheets *sheets, bool may_reuse) {
    for (size_t first = 0, end = 0; first < sheets->count; first = end) {
        while (end < sheets->count && sheets->at[end].input == sheets->at[first].input)
            end++;
        ST_TRY(set_keys(options, sheets, first, end));
    }
    st_dictionary seen = {0};
    bool ok = true;
    for (st_sheet *sheet = sheets->at; ok && sheet < sheets->at + sheets->count; sheet++) {
        uint32_t number, known = (uint32_t)st_dictionary_count(&seen);
        ok = st_dictionary_add(&seen, &sheet->key, sizeof sheet->key, &number);
        if (ok && number < known) /* a sheet that is named twice is listed in the cache once */
            sheet->key = 0;
        ok = ok && (!sheet->key || !may_reuse || find_batches(options->cache, sheet));
    }
    st_dictionary_free(&seen);
    return ok && st_share_verify(options->cache, sheets);
}

/* Stores the batch under a hash of its content if `found` is NULL, and otherwise loads it. Collecting looks
 * nothing up in a batch's dictionaries, so their tables are left out. */
static bool transfer(st_batch *b, uint64_t *key, bool *found) {
    st_features *out = &b->out;
    st_dictionary *keys = &out->attributes.keys, *values = &out->attributes.values;
    const st_array_ref arrays[] = {
        ST_VEC_REF(out->features),      ST_VEC_REF(out->paths),        ST_VEC_REF(out->points),
        ST_VEC_REF(out->source),        ST_VEC_REF(b->links),          ST_VEC_REF(b->pairs),
        ST_VEC_REF(keys->bytes),        ST_VEC_REF(keys->ends),        ST_VEC_REF(values->bytes),
        ST_VEC_REF(values->ends),       ST_VEC_REF(b->layers.bytes),   ST_VEC_REF(b->layers.ends),
        ST_VEC_REF(b->file_keys.bytes), ST_VEC_REF(b->file_keys.ends), ST_VEC_REF(b->notes),
        ST_ITEMS_REF(&b->tally, 1),     ST_ITEMS_REF(&b->inferred, 1)};
    st_memo *memo = b->options->cache->memo;
    if (!found)
        return st_memo_put(memo, *key = st_result_hash(ST_RESULT(arrays), 0), ST_RESULT(arrays));
    /* Even an empty name needs an address. */
    return st_vec_reserve(&keys->bytes, 1) && st_vec_reserve(&b->file_keys.bytes, 1) &&
           st_memo_get(memo, *key, ST_RESULT(arrays), found);
}

static bool next_batch(st_source *source, st_chunk *chunk, size_t size, st_error *error) {
    (void)size, (void)error;
    parsed_source *p = (parsed_source *)source;
    chunk->batch = p->sheet->batches[p->next++].value;
    chunk->last = p->next == p->sheet->batch_count;
    chunk->progress = p->sheet->size / p->sheet->batch_count * p->next;
    return true;
}

static bool load_batch(const st_chunk *chunk, st_batch *batch, st_error *error) {
    bool found;
    ST_TRY(transfer(batch, &(uint64_t){chunk->batch}, &found));
    if (found)
        return true;
    batch->options->cache->damaged = true;
    return st_fail(error, ST_ERROR_IO, "%s: its copy in the cache is damaged", batch->sheet->name);
}

static void close_source(st_source *source) {
    free(source);
}

st_source *st_parsed_open(const st_sheet *sheet) {
    parsed_source *p = malloc(sizeof *p);
    if (p)
        *p =
            (parsed_source){{.next = next_batch, .close = close_source, .parse = load_batch}, .sheet = sheet};
    return (st_source *)p;
}

bool st_parsed_store(st_batch *batch, const st_chunk *chunk, uint64_t *key) {
    *key = chunk->batch;
    return batch->sheet->batches || transfer(batch, key, NULL);
}
