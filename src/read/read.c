/* Runs the steps of files/source.h over all sheets in one pipeline, so that many small files are parsed in
 * parallel just as the chunks of a large one are. */
#include "read/read.h"

#include "base/parallel.h"
#include "read/files/opener.h"
#include "read/files/parsed.h"
#include "read/files/share.h"
#include "read/inputs/themes.h"
#include "read/layers/collect.h"
#include "read/shapes/shape.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

enum { MIN_CHUNK_BYTES = 64 << 10, CHUNK_BYTES = 512 << 10, KEPT_CHUNK_BYTES = 4 << 20 };
enum { CHUNKS_AHEAD = 4 /* for each thread */, MAX_CHUNKS_AHEAD = 256 };

/* One chunk on its way through the steps. */
typedef struct {
    const st_sheet *sheet;
    st_source *source;
    bool owns_source; /* this is the sheet's last chunk, so it closes the source */
    st_parse_fn *parse;
    st_chunk chunk;
    st_pending pending;
    uint64_t batch_key; /* in the cache */
    ST_KEEP_APART;
} slot;

typedef struct {
    st_shaper shaper;
    ST_KEEP_APART;
} thread_state;

typedef struct {
    const st_read_options *options;
    const st_job *job;
    st_sheets sheets;
    st_share share; /* if this is one job of several */
    uint64_t total_bytes;
    bool has_pipe;
    thread_state *threads; /* one for each thread */
    slot *slots;
    size_t window;

    st_opener opener;
    uint64_t bytes_before;
    size_t chunk_count; /* 0 until it is known */
    atomic_size_t collected;

    st_job watch;      /* lets any thread check for a cancel or a failure */
    pthread_t starter; /* only this thread may call the progress callback of `job` */
    _Atomic uint64_t bytes_read;
    atomic_bool cancelled;
    atomic_bool failed; /* a chunk failed: stop waiting for more input */
    atomic_bool parser_failed;

    st_collector collector;
    st_notes *notes; /* one for each input */
    st_hints *hints;
    bool read_again; /* the hints have grown */
} reader;

static bool report_progress(void *context, const char *stage, double fraction) {
    (void)stage;
    reader *r = context;
    fraction = (double)r->bytes_read / (double)(r->total_bytes + 1);
    if (pthread_equal(pthread_self(), r->starter) && !r->cancelled &&
        !st_job_progress(r->job, fraction, &(st_error){0}))
        r->cancelled = true;
    return !r->cancelled;
}

static bool should_continue(void *context, const char *stage, double fraction) {
    return report_progress(context, stage, fraction) && !((reader *)context)->failed;
}

static bool is_one_shard(const reader *r) {
    return r->options->cache && r->options->cache->shard.count;
}

static slot *slot_of(const reader *r, size_t item) {
    return &r->slots[item % r->window];
}

static void close_source(slot *s) {
    if (s->source && s->owns_source)
        s->source->close(s->source);
    s->owns_source = false;
}

static bool mark_failed(reader *r) {
    r->failed = true;
    return false;
}

static bool fail_on(reader *r, const st_sheet *sheet, st_error *error) {
    st_sheet_name_error(sheet, error);
    return mark_failed(r);
}

/* A small input gets small chunks, so that every thread has several to parse. */
static size_t chunk_size(const reader *r) {
    uint64_t share = r->total_bytes ? r->total_bytes / r->window / 8 : CHUNK_BYTES;
    return r->options->chunk_bytes ? r->options->chunk_bytes
                                   : (size_t)ST_MAX(ST_MIN(share, CHUNK_BYTES), MIN_CHUNK_BYTES);
}

/* The number of chunks is not known beforehand, so the first item past the end stops the loop. */
static bool next_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    reader *r = context;
    slot *s = slot_of(r, item);
    if (r->opener.sheet == r->opener.end) {
        r->chunk_count = item;
        return false;
    }
    s->sheet = &r->sheets.at[r->opener.sheet];
    s->chunk.bytes.count = 0;
    s->source = st_opener_source(&r->opener, error);
    if (!s->source || !s->source->next(s->source, &s->chunk, chunk_size(r), error))
        return fail_on(r, s->sheet, error);
    s->owns_source = s->chunk.last;
    s->parse = s->source->parse;
    r->bytes_read = r->bytes_before + ST_MIN(s->chunk.progress, st_sheet_bytes(s->sheet));
    if (!s->source->load) { /* GDAL's files are closed in the same step as they are opened, one at a time */
        close_source(s);
        s->source = NULL;
    }
    if (s->chunk.last) {
        st_opener_advance(&r->opener);
        r->bytes_before += st_sheet_bytes(s->sheet);
    }
    return true;
}

static bool load_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    slot *s = slot_of(context, item);
    return !s->source || s->source->load(s->source, &s->chunk, error) || fail_on(context, s->sheet, error);
}

static bool split_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    slot *s = slot_of(context, item);
    bool ok = !s->source || !s->source->split || s->source->split(s->source, &s->chunk) ||
              fail_on(context, s->sheet, error);
    close_source(s);
    return ok;
}

static bool parse_item(void *context, size_t item, unsigned worker, st_error *error) {
    reader *r = context;
    slot *s = slot_of(r, item);
    st_batch *batch = &s->pending.batch;
    s->pending.sheet = (uint32_t)(s->sheet - r->sheets.at);
    st_batch_reset(batch, r->options, s->sheet, &r->threads[worker].shaper);
    if (!st_chunk_join(&s->chunk))
        return fail_on(r, s->sheet, error);
    if (!s->parse(&s->chunk, batch, error)) {
        r->parser_failed = true;
        return mark_failed(r);
    }
    ST_TRY(!s->sheet->key || st_parsed_store(batch, &s->chunk, &s->batch_key) || mark_failed(r));
    if (s->chunk.bytes.capacity > KEPT_CHUNK_BYTES) {
        st_vec_free(&s->chunk.bytes);
        st_vec_free(&batch->draft.points);
    }
    return is_one_shard(r) || st_collect_list(&r->collector, &s->pending) || fail_on(r, s->sheet, error);
}

static bool list_batch(reader *r, const slot *s) {
    return !s->sheet->key || st_vec_push(&r->options->cache->now, (st_pair){s->sheet->key, s->batch_key}) ||
           mark_failed(r);
}

/* The last step where the batches are only stored. */
static bool list_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    reader *r = context;
    ST_TRY(list_batch(r, slot_of(r, item)));
    r->collected++;
    return true;
}

static bool number_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    reader *r = context;
    slot *s = slot_of(r, item);
    const st_batch *batch = &s->pending.batch;
    st_notes *notes = &r->notes[s->sheet->input - r->options->inputs];
    ST_TRY(list_batch(r, s));
    st_tally_add(&notes->tally, &batch->tally);
    if (s->chunk.last && s->sheet->batches)
        notes->tally.counts[ST_TALLY_AMBIGUOUS] += s->sheet->ambiguous_columns;
    r->sheets.at[s->pending.sheet].kinds |= s->pending.kinds;
    for (size_t i = 0; i < batch->notes.count; i += strlen((char *)batch->notes.at + i) + 1)
        ST_TRY(st_notes_add(notes, s->sheet->name, NULL, (char *)batch->notes.at + i) || mark_failed(r));
    return st_collect_number(&r->collector, &s->pending, error) || fail_on(r, s->sheet, error);
}

static bool sort_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    slot *s = slot_of(context, item);
    return st_collect_sort(&s->pending) || fail_on(context, s->sheet, error);
}

static bool place_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    reader *r = context;
    slot *s = slot_of(r, item);
    return st_collect_place(&r->collector, &s->pending, error) || fail_on(r, s->sheet, error);
}

static bool copy_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    reader *r = context;
    st_pending *pending = &slot_of(r, item)->pending;
    st_collect_copy(&r->collector, pending);
    if (pending->batch.out.points.capacity * sizeof(st_point) > KEPT_CHUNK_BYTES)
        st_features_free_geometry(&pending->batch.out);
    r->collected++;
    return true;
}

static bool list_sheets(reader *r, st_reading *reading, st_error *error) {
    for (size_t i = 0; i < r->options->input_count; i++)
        ST_TRY(st_sheets_add(&r->sheets, &r->options->inputs[i], &r->notes[i], error));
    bool several = r->collector.gathers_schemas = r->sheets.count > 1;
    for (st_sheet *sheet = r->sheets.at; sheet < r->sheets.at + r->sheets.count; sheet++) {
        r->total_bytes += sheet->size;
        r->has_pipe |= sheet->is_pipe;
        sheet->hints = r->hints;
    }
    /* Where sheets may share a layer, an option that names a field should find it in all of them. */
    for (st_sheet *sheet = r->sheets.at; sheet < r->sheets.at + r->sheets.count; sheet++)
        sheet->ignores_case = several && !r->has_pipe && !r->hints->exact_names &&
                              (sheet->below_input || sheet->input->layer || sheet->input->layer_per_theme);
    for (size_t i = 0; i < r->options->outputs.count; i++)
        ST_TRY(st_sheets_check_output(&r->sheets, r->options->outputs.at[i], error));
    return st_themes_assign(&r->sheets, &r->watch, &reading->notes);
}

/* Damage in the cache is met by reading again, which a pipe would not allow. */
static bool consult_cache(reader *r) {
    st_read_cache *cache = r->options->cache;
    if (!cache)
        return true;
    cache->sheets = r->sheets.count;
    cache->reused = 0;
    return r->has_pipe || st_parsed_find(r->options, &r->sheets, !cache->damaged);
}

static bool fail_as_empty(const st_read_options *options, const st_bytes *notes, st_error *error) {
    if (notes->count)
        return st_fail(error, ST_ERROR_INPUT, "the input has nothing to draw\n%.*s", (int)notes->count - 1,
                       notes->at);
    return st_fail(error, ST_ERROR_INPUT, "%s%s: no features, so nothing to draw",
                   st_sheets_name(options->inputs->path),
                   options->input_count > 1 ? " and the other inputs" : "");
}

static size_t hint_count(const st_hints *hints) {
    return hints->exact_names + st_dictionary_count(&hints->text_fields);
}

/* Checks the names in the options, and gives each layer one schema. */
static bool finish_attributes(reader *r, st_reading *reading) {
    st_collector *c = &r->collector;
    size_t known = hint_count(r->hints);
    for (size_t i = 0; i < r->sheets.count; i++)
        if (!i || r->sheets.at[i].input != r->sheets.at[i - 1].input)
            ST_TRY(st_collect_check_names(c, &r->sheets.at[i], r->hints));
    for (size_t i = 0; i < c->schemas.count; i++)
        ST_TRY(st_schema_decide(&c->schemas.at[i], reading->layers.at[i].name, r->hints, &reading->notes));
    r->read_again = hint_count(r->hints) > known && !r->has_pipe;
    for (size_t i = 0; !r->read_again && i < c->schemas.count; i++)
        ST_TRY(st_schema_apply(&c->schemas.at[i], &reading->layers.at[i]));
    for (size_t i = 0; !r->read_again && i < reading->layers.count; i++)
        ST_TRY(st_features_settle(&reading->layers.at[i]));
    return true;
}

static bool finish(reader *r, st_reading *reading, st_error *error) {
    for (size_t i = 0; i < r->options->input_count; i++)
        ST_TRY(st_notes_describe(&r->notes[i], st_sheets_name(r->options->inputs[i].path), &reading->notes));
    if (!reading->layers.count)
        return fail_as_empty(r->options, &reading->notes, error);
    ST_TRY(finish_attributes(r, reading) && st_themes_warn(&r->sheets, &reading->notes));
    ST_TRY(st_vec_reserve(&reading->sheets, r->sheets.count));
    for (st_sheet *sheet = r->sheets.at; sheet < r->sheets.at + r->sheets.count; sheet++) {
        char **name = sheet->is_pipe ? &sheet->path : &sheet->name;
        reading->sheets.at[reading->sheets.count++] = *name;
        *name = NULL;
    }
    return true;
}

static bool free_slots(void *slots, size_t first, size_t end, unsigned worker) {
    (void)worker;
    for (slot *s = (slot *)slots + first; s < (slot *)slots + end; s++) {
        close_source(s);
        st_chunk_free(&s->chunk);
        st_pending_free(&s->pending);
        *s = (slot){0};
    }
    return true;
}

/* Takes the sheets `first` to `end` - 1 through the steps. */
static bool run_steps(reader *r, size_t first, size_t end, st_error *error) {
    static const st_step collecting[] = {{next_item, true},   {load_item, false},  {split_item, true},
                                         {parse_item, false}, {number_item, true}, {sort_item, false},
                                         {place_item, true},  {copy_item, false}};
    static const st_step storing[] = {
        {next_item, true}, {load_item, false}, {split_item, true}, {parse_item, false}, {list_item, true}};
    st_job job = {.threads = r->job->threads, .progress = report_progress, .user = r};
    r->opener = (st_opener){&r->sheets, &r->watch, r->window, first, .end = end};
    r->collected = r->chunk_count = 0;
    r->failed = r->parser_failed = false;
    if (is_one_shard(r))
        st_job_steps(&job, SIZE_MAX / 2, r->window, storing, ST_COUNT(storing), r, error);
    else
        st_job_steps(&job, SIZE_MAX / 2, r->window, collecting, ST_COUNT(collecting), r, error);
    st_opener_free(&r->opener);
    st_parallel_for(r->window, CHUNKS_AHEAD, free_slots, r->slots);
    return r->chunk_count && r->collected == r->chunk_count && st_job_progress(&r->watch, 0, error);
}

/* What is wrong with the text of a range is only reported; see files/range.h. */
static bool store_range(reader *r, size_t index, st_error *error) {
    const st_sheet *sheet = &r->sheets.at[index];
    if (!run_steps(r, index, index + 1, error)) {
        ST_TRY(error->kind == ST_ERROR_INPUT ||
               (r->parser_failed && error->kind != ST_ERROR_MEMORY && !r->cancelled));
        *error = (st_error){0};
        sheet->range->report.is_unsound = true;
    }
    return st_share_report(sheet, &r->options->cache->reports);
}

/* Parses and stores one job's share. */
static bool store_share(reader *r, st_error *error) {
    st_read_cache *cache = r->options->cache;
    const st_sheet *sheets = r->sheets.at;
    st_share *share = &r->share;
    ST_TRY(st_share_take(share, &r->sheets, cache->shard, &r->watch, error));
    cache->sheets = share->end - share->first;
    r->total_bytes = 0;
    for (size_t i = share->first; i < share->end; i++)
        r->total_bytes += st_sheet_bytes(&sheets[i]);
    for (size_t first = share->first, end; first < share->end; first = end) {
        for (end = first + 1; !sheets[first].range && end < share->end && !sheets[end].range;)
            end++;
        ST_TRY(sheets[first].range ? store_range(r, first, error) : run_steps(r, first, end, error));
    }
    return true;
}

static bool run(reader *r, st_reading *reading, st_error *error) {
    r->threads = calloc(r->job->threads, sizeof *r->threads);
    r->slots = calloc(r->window, sizeof *r->slots);
    r->notes = calloc(r->options->input_count, sizeof *r->notes);
    ST_TRY(r->threads && r->slots && r->notes && list_sheets(r, reading, error) && consult_cache(r));
    if (is_one_shard(r))
        return store_share(r, error);
    return run_steps(r, 0, r->sheets.count, error) && finish(r, reading, error);
}

static bool read_once(const st_read_options *options, const st_job *job, st_hints *hints, st_reading *reading,
                      bool *again, st_error *error) {
    reader r = {.options = options,
                .job = job,
                .window = job->threads == 1 ? 1 : ST_MIN(CHUNKS_AHEAD * job->threads, MAX_CHUNKS_AHEAD),
                .watch = {.progress = should_continue, .user = &r},
                .starter = pthread_self(),
                .hints = hints,
                .collector = ST_COLLECTOR(reading)};
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool && run(&r, reading, error);
    st_share_free(&r.share);
    for (size_t i = 0; r.threads && i < job->threads; i++)
        st_shaper_free(&r.threads[i].shaper);
    free(r.threads);
    free(r.slots);
    for (size_t i = 0; r.notes && i < options->input_count; i++)
        st_notes_free(&r.notes[i]);
    free(r.notes);
    st_collector_free(&r.collector);
    st_sheets_free(&r.sheets);
    st_pool_stop(pool);
    *again = ok && r.read_again;
    return ok;
}

bool st_read(const st_read_options *options, const st_job *job, st_reading *reading, st_error *error) {
    if (!options->input_count)
        return st_fail(error, ST_ERROR_USAGE, "there is no input; name a file, a directory or -");
    st_hints hints = {0};
    st_read_cache *cache = options->cache;
    bool ok = true;
    for (bool again = true; again;) {
        st_reading_free(reading);
        bool trusted = cache && !cache->damaged;
        size_t listed = cache ? cache->now.count : 0;
        ok = read_once(options, job, &hints, reading, &again, error);
        if (!ok && trusted && cache->damaged && error->kind != ST_ERROR_CANCELLED) {
            *error = (st_error){0};
            cache->now.count = listed;
            again = true;
        }
    }
    st_dictionary_free(&hints.text_fields);
    return ok;
}

void st_reading_free(st_reading *reading) {
    for (size_t i = 0; i < reading->layers.count; i++)
        st_features_free(&reading->layers.at[i]);
    for (size_t i = 0; i < reading->sheets.count; i++)
        free(reading->sheets.at[i]);
    st_vec_free(&reading->layers);
    st_vec_free(&reading->sheets);
    st_vec_free(&reading->notes);
}
