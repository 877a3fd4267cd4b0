/* Runs the steps of files/format.h over all sheets in one pipeline, so that many small files are parsed in
 * parallel just as the chunks of a large one are. */
#include "read/read.h"

#include "base/parallel.h"
#include "read/files/opener.h"
#include "read/layers/collect.h"
#include "read/number.h"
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
    uint64_t total_bytes;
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

    st_collector collector;
    st_tally *tallies; /* one for each input */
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

/* Prefixes the sheet's name: "a.csv:12: ..." if the message starts with a line, else "a.csv: ...". */
static bool fail_on(reader *r, const st_sheet *sheet, st_error *error) {
    st_error cause = *error;
    const char *message = st_error_message(&cause);
    if (cause.kind != ST_ERROR_CANCELLED)
        st_error_set(error, cause.kind, "%s:%s%s", sheet->name, st_is_digit((uint8_t)*message) ? "" : " ",
                     message);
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
    if (r->opener.sheet == r->sheets.count) {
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
    r->bytes_read = r->bytes_before + ST_MIN(s->chunk.progress, s->sheet->size);
    if (!s->source->load) { /* GDAL's files are closed in the same step as they are opened, one at a time */
        close_source(s);
        s->source = NULL;
    }
    if (s->chunk.last) {
        st_opener_advance(&r->opener);
        r->bytes_before += s->sheet->size;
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
    ST_TRY(s->parse(&s->chunk, batch, error) || mark_failed(r));
    if (s->chunk.bytes.capacity > KEPT_CHUNK_BYTES) {
        st_vec_free(&s->chunk.bytes);
        st_vec_free(&batch->draft.points);
    }
    return st_collect_list(&s->pending) || fail_on(r, s->sheet, error);
}

static bool number_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    reader *r = context;
    slot *s = slot_of(r, item);
    st_tally_add(&r->tallies[s->sheet->input - r->options->inputs], &s->pending.batch.tally);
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

static bool list_sheets(reader *r, st_error *error) {
    for (size_t i = 0; i < r->options->input_count; i++)
        ST_TRY(st_sheets_add(&r->sheets, &r->options->inputs[i], &r->tallies[i], error));
    for (size_t i = 0; i < r->sheets.count; i++)
        r->total_bytes += r->sheets.at[i].size;
    for (size_t i = 0; i < r->options->outputs.count; i++)
        ST_TRY(st_sheets_check_output(&r->sheets, r->options->outputs.at[i], error));
    return true;
}

static bool fail_as_empty(const st_read_options *options, const st_bytes *notes, st_error *error) {
    if (notes->count)
        return st_fail(error, ST_ERROR_INPUT, "the input has nothing to draw\n%.*s", (int)notes->count - 1,
                       notes->at);
    return st_fail(error, ST_ERROR_INPUT, "%s%s: no features, so nothing to draw",
                   st_sheets_name(options->inputs->path),
                   options->input_count > 1 ? " and the other inputs" : "");
}

static bool finish(reader *r, st_reading *reading, st_error *error) {
    for (size_t i = 0; i < r->options->input_count; i++)
        ST_TRY(
            st_tally_describe(&r->tallies[i], st_sheets_name(r->options->inputs[i].path), &reading->notes));
    if (!reading->layers.count)
        return fail_as_empty(r->options, &reading->notes, error);
    for (size_t i = 0; i < r->options->input_count; i++)
        ST_TRY(st_collect_note_absent(&r->collector, &r->options->inputs[i]));
    ST_TRY(st_vec_reserve(&reading->sheets, r->sheets.count));
    for (size_t i = 0; i < r->sheets.count; i++) {
        reading->sheets.at[reading->sheets.count++] = r->sheets.at[i].path;
        r->sheets.at[i].path = NULL;
    }
    return true;
}

static bool run(reader *r, st_reading *reading, st_error *error) {
    r->threads = calloc(r->job->threads, sizeof *r->threads);
    r->slots = calloc(r->window, sizeof *r->slots);
    r->tallies = calloc(r->options->input_count, sizeof *r->tallies);
    ST_TRY(r->threads && r->slots && r->tallies && list_sheets(r, error));
    r->opener = (st_opener){&r->sheets, &r->watch, .max_ahead = r->window};
    static const st_step steps[] = {{next_item, true},   {load_item, false},  {split_item, true},
                                    {parse_item, false}, {number_item, true}, {sort_item, false},
                                    {place_item, true},  {copy_item, false}};
    st_job job = {.threads = r->job->threads, .progress = report_progress, .user = r};
    st_job_steps(&job, SIZE_MAX / 2, r->window, steps, ST_COUNT(steps), r, error);
    return r->chunk_count && r->collected == r->chunk_count && st_job_progress(&r->watch, 0, error) &&
           finish(r, reading, error);
}

static bool free_slots(void *slots, size_t first, size_t end, unsigned worker) {
    (void)worker;
    for (slot *s = (slot *)slots + first; s < (slot *)slots + end; s++) {
        close_source(s);
        st_chunk_free(&s->chunk);
        st_pending_free(&s->pending);
    }
    return true;
}

bool st_read(const st_read_options *options, const st_job *job, st_reading *reading, st_error *error) {
    if (!options->input_count)
        return st_fail(error, ST_ERROR_USAGE, "there is no input; name a file, a directory or -");
    reader r = {.options = options,
                .job = job,
                .window = job->threads == 1 ? 1 : ST_MIN(CHUNKS_AHEAD * job->threads, MAX_CHUNKS_AHEAD),
                .watch = {.progress = should_continue, .user = &r},
                .starter = pthread_self(),
                .collector = ST_COLLECTOR(reading)};
    st_pool *pool = st_pool_start(job->threads);
    bool ok = pool && run(&r, reading, error);
    st_opener_free(&r.opener);
    for (size_t i = 0; r.threads && i < job->threads; i++)
        st_shaper_free(&r.threads[i].shaper);
    st_parallel_for(r.slots ? r.window : 0, CHUNKS_AHEAD, free_slots, r.slots);
    free(r.threads);
    free(r.slots);
    free(r.tallies);
    st_collector_free(&r.collector);
    st_sheets_free(&r.sheets);
    st_pool_stop(pool);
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
