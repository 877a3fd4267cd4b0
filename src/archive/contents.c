#include "archive/contents.h"

#include <string.h>

/* What a content takes in the table at worst, while that grows. The table has a third of the memory. */
enum { TABLE_BYTES = 96, READ_SIZE = 128 << 10 };

typedef struct {
    uint64_t digest_high, offset; /* the sorter's key is the digest's low half; the offset is in the spool */
    uint64_t key;
    uint32_t count, size;
} waiting_run;

static uint64_t key_of(const st_tile_run *run) {
    return st_address_key((st_address){run->z, run->x, run->y});
}

static bool defer(st_contents *c, const st_tile_run *run, st_error *error) {
    if (!c->spool) {
        c->spooled = calloc(1, sizeof *c->spooled);
        c->by_digest = st_sorter_new(c->options->temp_folder, st_writer_share(c->options));
        c->spool = c->spooled && c->by_digest ? st_tempfile_open(c->options->temp_folder, error) : NULL;
        ST_TRY(c->spool);
    }
    bool is_new;
    uint64_t *offset = st_digest_cache_get(c->spooled, run->digest, &is_new);
    if (is_new) {
        *offset = st_tempfile_size(c->spool);
        /* A byte more, so that even an empty tile has an offset of its own. */
        ST_TRY(st_tempfile_write(c->spool, run->bytes.at, run->bytes.size, error) &&
               st_tempfile_write(c->spool, "", 1, error));
    }
    waiting_run waiting = {run->digest.high64, *offset, key_of(run), run->count, (uint32_t)run->bytes.size};
    return st_sorter_add(c->by_digest, run->digest.low64, &waiting, sizeof waiting, error);
}

bool st_contents_add(st_contents *c, const st_tile_run *run, st_error *error) {
    uint32_t number;
    bool is_new = false;
    if (c->places.count < ST_MIN(c->options->memory / 3 / TABLE_BYTES, (size_t)1 << 30))
        ST_TRY(st_digests_add(&c->digests, run->digest, &number, &is_new));
    else if ((number = st_digests_find(&c->digests, run->digest)) == ST_NONE)
        return defer(c, run, error);
    if (is_new)
        ST_TRY(st_vec_push(&c->places, 0) &&
               c->container->store(c->state, run->bytes, &c->places.at[number], error));
    st_content content = {c->places.at[number], (uint32_t)run->bytes.size};
    return c->container->assign(c->state, key_of(run), run->count, content, error);
}

/* Sorts each run under the offset of the first tile with its digest. The sort is stable, so that comes first.
 */
static bool sort_by_offset(st_contents *c, st_sorter *by_offset, st_pairs *firsts, st_error *error) {
    ST_TRY(st_sorter_finish(c->by_digest, error));
    st_record record;
    for (uint64_t low = 0, done = 0;; low = record.key, done++) {
        ST_TRY(st_sorter_next(c->by_digest, &record, error));
        if (!record.bytes.at)
            return st_sorter_finish(by_offset, error);
        waiting_run run;
        memcpy(&run, record.bytes.at, sizeof run);
        /* `firsts` pairs the high halves that share this low half, nearly always one, with their offsets. */
        firsts->count = record.key == low ? firsts->count : 0;
        size_t i = 0;
        while (i < firsts->count && firsts->at[i].key != run.digest_high)
            i++;
        ST_TRY(i < firsts->count || st_vec_push(firsts, (st_pair){run.digest_high, run.offset}));
        ST_TRY(st_sorter_add(by_offset, firsts->at[i].value, &run, sizeof run, error) &&
               st_writer_progress(c->options, done, st_sorter_count(c->by_digest), error));
    }
}

static bool store_waiting(st_contents *c, st_sorter *by_offset, st_temp_reader *reader, st_error *error) {
    st_content content = {0};
    st_record record;
    for (uint64_t offset = UINT64_MAX, done = 0;; offset = record.key, done++) {
        ST_TRY(st_sorter_next(by_offset, &record, error));
        if (!record.bytes.at)
            return true;
        waiting_run run;
        memcpy(&run, record.bytes.at, sizeof run);
        if (record.key != offset) {
            st_slice tile = {NULL, run.size};
            while (reader->offset < record.key) /* copies of earlier tiles */
                ST_TRY(st_temp_reader_take(reader, (size_t)ST_MIN(record.key - reader->offset, READ_SIZE),
                                           &tile.at, error));
            ST_TRY(st_temp_reader_take(reader, tile.size + 1, &tile.at, error) &&
                   c->container->store(c->state, tile, &content.place, error));
            content.size = run.size;
        }
        ST_TRY(c->container->assign(c->state, run.key, run.count, content, error) &&
               st_writer_progress(c->options, done, st_sorter_count(by_offset), error));
    }
}

bool st_contents_finish(st_contents *c, st_error *error) {
    st_dictionary_free(&c->digests);
    st_vec_free(&c->places);
    if (!c->spool)
        return true;
    st_sorter *by_offset = st_sorter_new(c->options->temp_folder, st_writer_share(c->options));
    st_temp_reader reader = {c->spool, 0, st_tempfile_size(c->spool), .read_size = READ_SIZE};
    st_pairs firsts = {0};
    bool ok = by_offset && sort_by_offset(c, by_offset, &firsts, error) &&
              store_waiting(c, by_offset, &reader, error);
    st_vec_free(&firsts);
    st_vec_free(&reader.buffer);
    st_sorter_free(by_offset);
    st_contents_free(c);
    return ok;
}

void st_contents_free(st_contents *c) {
    st_dictionary_free(&c->digests);
    st_vec_free(&c->places);
    st_tempfile_close(c->spool);
    st_sorter_free(c->by_digest);
    free(c->spooled);
    *c = (st_contents){0};
}
