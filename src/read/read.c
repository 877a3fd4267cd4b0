/* Runs the steps that format.h draws, over all sheets in one pipeline: many small files are parsed side by
 * side just as the chunks of a large one are. */
#include "read/read.h"

#include "read/collect.h"
#include "read/format.h"
#include "read/number.h"
#include "read/shape.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>

enum { CHUNK_BYTES = 256 << 10, KEPT_CHUNK_BYTES = 4 << 20 };
enum { CHUNKS_AHEAD = 24 }; /* for each further thread, so that one large feature does not hold up the rest */

typedef struct {
    st_batch batch;
    const st_sheet *sheet; /* NULL after the last */
    ST_KEEP_APART;
} slot;

typedef struct {
    st_chunk chunk;
    st_parse_fn *parse;
    st_shaper shaper;
    ST_KEEP_APART;
} desk;

typedef struct {
    const st_read_options *options;
    const st_job *job;
    st_sheets sheets;
    uint64_t total_bytes;
    desk *desks; /* one for each thread */
    slot *slots;
    size_t window;

    pthread_mutex_t lock; /* guards `turn` */
    pthread_cond_t turned;
    size_t turn; /* the item that may take a chunk, and use the next three */
    size_t sheet;
    st_source *source;
    uint64_t bytes_before;

    st_job watch;      /* lets any thread ask whether to go on reading */
    pthread_t starter; /* the one thread that may ask `job`, and use `fraction` */
    double fraction;
    atomic_bool cancelled;
    atomic_bool failed; /* on some chunk, so that later ones are not worth waiting for */

    st_collector collector;
    st_tally *tallies; /* one for each input */
    bool finished;
} reader;

static bool is_wanted(reader *r) {
    if (pthread_equal(pthread_self(), r->starter) && !r->cancelled &&
        !st_job_progress(r->job, r->fraction, &(st_error){0}))
        r->cancelled = true;
    return !r->cancelled;
}

static bool goes_on(void *context, const char *stage, double fraction) {
    (void)stage;
    (void)fraction;
    reader *r = context;
    return is_wanted(r) && !r->failed;
}

static bool next_chunk(reader *r, desk *d, const st_sheet **from, st_error *error) {
    st_chunk *chunk = &d->chunk;
    *from = NULL;
    if (r->sheet == r->sheets.count)
        return true;
    const st_sheet *sheet = *from = &r->sheets.at[r->sheet];
    size_t size = r->options->chunk_bytes ? r->options->chunk_bytes : CHUNK_BYTES;
    if (!r->source)
        r->source = st_format_open(&r->sheets, r->sheet, &r->watch, error);
    chunk->bytes.count = 0;
    if (!r->source || !r->source->next(r->source, chunk, size, error)) {
        ST_TRY(error->kind != ST_ERROR_CANCELLED);
        /* A message that starts with a line number goes straight after the name. */
        st_error cause = *error;
        const char *message = st_error_message(&cause);
        return st_fail(error, cause.kind, "%s:%s%s", sheet->name, st_is_digit((uint8_t)*message) ? "" : " ",
                       message);
    }
    d->parse = r->source->parse;
    chunk->progress = r->bytes_before + ST_MIN(chunk->progress, sheet->size);
    if (chunk->last) {
        r->source->close(r->source);
        r->source = NULL;
        r->bytes_before += sheet->size;
        r->sheet++;
    }
    return true;
}

static void close_source(reader *r) {
    if (r->source)
        r->source->close(r->source);
    r->source = NULL;
    r->sheet = r->sheets.count;
}

/* Another thread may be held up by a silent pipe, and only the starter can hear of a cancel. */
static void await_turn(reader *r, size_t item) {
    for (bool due = false; !due;) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_nsec += ST_STREAM_PATIENCE_MS * 1000000L;
        until = (struct timespec){until.tv_sec + until.tv_nsec / 1000000000, until.tv_nsec % 1000000000};
        pthread_mutex_lock(&r->lock);
        while (r->turn != item && !pthread_cond_timedwait(&r->turned, &r->lock, &until))
            continue;
        due = r->turn == item;
        pthread_mutex_unlock(&r->lock);
        if (!due)
            st_job_progress(&r->watch, 0, &(st_error){0});
    }
}

static bool take_chunk_in_turn(reader *r, size_t item, desk *d, const st_sheet **from, st_error *error) {
    await_turn(r, item);
    bool ok = next_chunk(r, d, from, error);
    if (!ok)
        close_source(r);
    pthread_mutex_lock(&r->lock);
    r->turn++;
    pthread_cond_broadcast(&r->turned);
    pthread_mutex_unlock(&r->lock);
    return ok;
}

static bool parse_item(void *context, size_t item, unsigned worker, st_error *error) {
    reader *r = context;
    slot *s = &r->slots[item % r->window];
    desk *d = &r->desks[worker];
    st_chunk *chunk = &d->chunk;
    ST_TRY(take_chunk_in_turn(r, item, d, &s->sheet, error));
    if (!s->sheet)
        return true;
    st_batch_reset(&s->batch, r->options, s->sheet, &d->shaper);
    if (!d->parse(chunk, &s->batch, error)) {
        r->failed = true;
        return false;
    }
    if (chunk->bytes.capacity > KEPT_CHUNK_BYTES) {
        st_vec_free(&chunk->bytes);
        st_vec_free(&s->batch.draft.points);
    }
    if (!worker)
        r->fraction = (double)chunk->progress / (double)(r->total_bytes + 1);
    /* A later chunk's failure must not stop this one, whose error would then hide it. */
    return worker || is_wanted(r) || st_fail(error, ST_ERROR_CANCELLED, "cancelled");
}

/* The number of chunks is not known beforehand, so the first item past the end stops the pipeline. */
static bool collect_item(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    reader *r = context;
    slot *s = &r->slots[item % r->window];
    r->finished = !s->sheet;
    ST_TRY(s->sheet);
    st_tally_add(&r->tallies[s->sheet->input - r->options->inputs], &s->batch.tally);
    if (!st_collect(&r->collector, &s->batch, (uint32_t)(s->sheet - r->sheets.at), error)) {
        st_error_prefix(error, "%s", s->sheet->name);
        return false;
    }
    if (s->batch.out.points.capacity * sizeof(st_point) > KEPT_CHUNK_BYTES)
        st_features_free_geometry(&s->batch.out);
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
    r->desks = calloc(r->job->threads, sizeof *r->desks);
    r->slots = calloc(r->window, sizeof *r->slots);
    r->tallies = calloc(r->options->input_count, sizeof *r->tallies);
    ST_TRY(r->desks && r->slots && r->tallies && list_sheets(r, error));
    st_job silent = {.threads = r->job->threads};
    st_job_pipeline(&silent, SIZE_MAX - 1, r->window, parse_item, collect_item, r, error);
    return r->finished && st_job_progress(&r->watch, 0, error) && finish(r, reading, error);
}

bool st_read(const st_read_options *options, const st_job *job, st_reading *reading, st_error *error) {
    if (!options->input_count)
        return st_fail(error, ST_ERROR_USAGE, "there is no input; name a file, a directory or -");
    reader r = {.options = options,
                .job = job,
                .window = CHUNKS_AHEAD * ((size_t)job->threads - 1) + 1,
                .lock = PTHREAD_MUTEX_INITIALIZER,
                .turned = PTHREAD_COND_INITIALIZER,
                .watch = {.progress = goes_on, .user = &r},
                .starter = pthread_self(),
                .collector = {.reading = reading}};
    bool ok = run(&r, reading, error);
    close_source(&r);
    for (size_t i = 0; r.desks && i < job->threads; i++) {
        st_vec_free(&r.desks[i].chunk.bytes);
        st_shaper_free(&r.desks[i].shaper);
    }
    for (size_t i = 0; r.slots && i < r.window; i++)
        st_batch_free(&r.slots[i].batch);
    free(r.desks);
    free(r.slots);
    free(r.tallies);
    st_collector_free(&r.collector);
    st_sheets_free(&r.sheets);
    pthread_cond_destroy(&r.turned);
    pthread_mutex_destroy(&r.lock);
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
