/* A record is a header and its bytes, in the block and in the file alike. The block holds records in the
 * order of arrival, with room behind them for the two arrays of pairs that sort them:
 *
 *     | header bytes | header bytes | ... | (key, offset) pairs | spare pairs |
 *
 * Runs are listed in the order they were written, only neighbours are merged, and equal keys are taken from
 * the earlier run. That makes the sort stable. */
#include "base/spill/sorter.h"

#include "base/heap.h"

#include <string.h>

/* A merge reads each run in parts of this size or more; of 1/64 of the memory where that is between the two.
 */
enum { LEAST_READ = 32 << 10, GOOD_READ = 1 << 20, MOST_READ = 4 << 20 };
enum { FIRST_BLOCK = 4 << 10, BOOKKEEPING = 16 << 10 };

typedef struct __attribute__((packed)) {
    uint64_t key;
    uint32_t size;
} header;

typedef struct {
    uint64_t start, end;
} run;

typedef struct {
    st_temp_reader reader;
    uint32_t size; /* of the record whose header was read last */
} cursor;

struct st_sorter {
    size_t memory; /* for the block, or for the cursors' buffers */
    uint64_t count;
    bool finished;

    st_bytes block;
    size_t block_records;
    st_pairs order; /* borrowed from the block once it is sorted */
    size_t next;    /* in `order` */

    st_tempfile *file;
    ST_VEC(run) runs;
    uint64_t last_key; /* in the last run */

    ST_VEC(cursor) cursors;
    st_pairs heap;  /* the next key of each cursor that has one, and the cursor's number; least first */
    bool top_taken; /* the caller holds the record of the heap's top */
    st_bytes large; /* a record that is longer than a cursor's buffer */
    char folder[];
};

st_sorter *st_sorter_new(const char *folder, size_t memory) {
    st_sorter *s = calloc(1, sizeof *s + strlen(folder) + 1);
    if (s) {
        s->memory = ST_MAX(memory, ST_SORTER_LEAST_MEMORY) - ST_TEMPFILE_BUFFER - BOOKKEEPING;
        memcpy(s->folder, folder, strlen(folder) + 1);
    }
    return s;
}

static size_t aligned(size_t size) {
    return (size + sizeof(st_pair) - 1) / sizeof(st_pair) * sizeof(st_pair);
}

static size_t block_size(size_t bytes, size_t records) {
    return aligned(bytes) + 2 * records * sizeof(st_pair);
}

/* The capacity is the bound divided by a power of two, so the bound holds even while realloc copies. */
static bool reserve_block(st_sorter *s, size_t size) {
    if (size <= s->block.capacity)
        return true;
    size_t capacity = s->memory;
    while (capacity / 2 >= ST_MAX(size, FIRST_BLOCK))
        capacity /= 2;
    return st_vec_reserve(&s->block, capacity);
}

static st_record record_at(const st_sorter *s, uint64_t offset) {
    header h;
    memcpy(&h, s->block.at + offset, sizeof h);
    return (st_record){h.key, {s->block.at + offset + sizeof h, h.size}};
}

static bool sort_block(st_sorter *s) {
    size_t count = s->block_records;
    if (!count)
        return true;
    st_pair *pairs = (void *)(s->block.at + aligned(s->block.count));
    for (size_t i = 0, offset = 0; i < count; i++) {
        st_record record = record_at(s, offset);
        pairs[i] = (st_pair){record.key, offset};
        offset += sizeof(header) + record.bytes.size;
    }
    s->order = (st_pairs){pairs, count, count};
    return st_sort(&s->order, &(st_pairs){pairs + count, 0, count});
}

/* The block is read at random, so the records that are soon wanted are prefetched. */
static st_record sorted_record(const st_sorter *s, size_t i) {
    __builtin_prefetch(s->block.at + s->order.at[ST_MIN(i + 16, s->order.count - 1)].value);
    return record_at(s, s->order.at[i].value);
}

static bool write_record(st_sorter *s, st_record record, st_error *error) {
    header h = {record.key, (uint32_t)record.bytes.size};
    return st_tempfile_write(s->file, &h, sizeof h, error) &&
           st_tempfile_write(s->file, record.bytes.at, record.bytes.size, error);
}

/* A record that is in order with the last run extends it, so sorted input makes only one. */
static bool spill_record(st_sorter *s, st_record record, st_error *error) {
    ST_TRY(s->file || (s->file = st_tempfile_open(s->folder, error)));
    if (!s->runs.count || record.key < s->last_key)
        ST_TRY(st_vec_push(&s->runs, (run){st_tempfile_size(s->file), 0}));
    ST_TRY(write_record(s, record, error));
    st_vec_last(&s->runs).end = st_tempfile_size(s->file);
    s->last_key = record.key;
    return true;
}

static bool spill_block(st_sorter *s, st_error *error) {
    ST_TRY(sort_block(s));
    for (size_t i = 0; i < s->block_records; i++)
        ST_TRY(spill_record(s, sorted_record(s, i), error));
    s->block.count = s->block_records = s->order.count = 0;
    return true;
}

bool st_sorter_add(st_sorter *s, uint64_t key, const void *bytes, size_t size, st_error *error) {
    assert(!s->finished);
    if (size > UINT32_MAX)
        return st_fail(error, ST_ERROR_INPUT, "an item of %zu bytes is too large to sort; split it", size);
    s->count++;
    header h = {key, (uint32_t)size};
    if (block_size(s->block.count + sizeof h + size, s->block_records + 1) > s->memory)
        ST_TRY(spill_block(s, error));
    size_t needed = block_size(s->block.count + sizeof h + size, s->block_records + 1);
    if (needed > s->memory)
        return spill_record(s, (st_record){key, {bytes, size}}, error);
    ST_TRY(reserve_block(s, needed));
    memcpy(s->block.at + s->block.count, &h, sizeof h);
    st_vec_copy(s->block.at, s->block.count + sizeof h, bytes, size, 1);
    s->block.count += sizeof h + size;
    s->block_records++;
    return true;
}

static bool read_header(cursor *c, uint64_t *key, st_error *error) {
    const uint8_t *bytes;
    header h;
    ST_TRY(st_temp_reader_take(&c->reader, sizeof h, &bytes, error));
    memcpy(&h, bytes, sizeof h);
    *key = h.key;
    c->size = h.size;
    return true;
}

static void close_cursors(st_sorter *s) {
    while (s->cursors.count)
        st_array_free(s->cursors.at[--s->cursors.count].reader.buffer.at);
}

static bool start_merge(st_sorter *s, const run *runs, size_t count, st_error *error) {
    close_cursors(s);
    ST_TRY(st_vec_reserve(&s->cursors, count) && st_vec_resize(&s->heap, count));
    size_t read_size = ST_MIN(s->memory / count - sizeof(cursor) - sizeof(st_pair), MOST_READ);
    for (size_t i = 0; i < count; i++) {
        s->cursors.at[s->cursors.count++] =
            (cursor){.reader = {s->file, runs[i].start, runs[i].end, .read_size = read_size}};
        s->heap.at[i].value = i;
        ST_TRY(read_header(&s->cursors.at[i], &s->heap.at[i].key, error));
    }
    st_heap_make(&s->heap);
    s->top_taken = false;
    return true;
}

static bool advance_top(st_sorter *s, st_error *error) {
    cursor *c = &s->cursors.at[s->heap.at->value];
    if (c->reader.offset == c->reader.end) {
        st_heap_pop(&s->heap);
        return true;
    }
    ST_TRY(read_header(c, &s->heap.at->key, error));
    st_heap_sink(&s->heap, 0);
    return true;
}

static bool merge_next(st_sorter *s, st_record *record, st_error *error) {
    ST_TRY(!s->top_taken || advance_top(s, error));
    s->top_taken = s->heap.count > 0;
    *record = (st_record){0};
    if (!s->top_taken)
        return true;
    cursor *c = &s->cursors.at[s->heap.at->value];
    *record = (st_record){s->heap.at->key, {NULL, c->size}};
    if (c->size <= c->reader.read_size)
        return st_temp_reader_take(&c->reader, c->size, &record->bytes.at, error);
    if (c->size > s->large.capacity)
        st_vec_free(&s->large); /* so that it grows to this size exactly, and is not copied */
    ST_TRY(st_vec_reserve(&s->large, c->size));
    record->bytes.at = s->large.at;
    return st_temp_reader_copy(&c->reader, s->large.at, c->size, error);
}

/* Replaces `count` neighbouring runs by one. */
static bool merge_runs(st_sorter *s, size_t first, size_t count, st_error *error) {
    run *runs = s->runs.at + first;
    uint64_t start = st_tempfile_size(s->file);
    st_record record;
    ST_TRY(start_merge(s, runs, count, error) && merge_next(s, &record, error));
    while (record.bytes.at)
        ST_TRY(write_record(s, record, error) && merge_next(s, &record, error));
    for (size_t i = 0; i < count; i++)
        st_tempfile_discard(s->file, runs[i].start, runs[i].end - runs[i].start);
    runs[0] = (run){start, st_tempfile_size(s->file)};
    memmove(runs + 1, runs + count, (s->runs.count - first - count) * sizeof *runs);
    s->runs.count -= count - 1;
    return true;
}

/* Merges as few runs as it must for the rest to be read side by side. */
static bool reduce_runs(st_sorter *s, st_error *error) {
    size_t most = s->memory / ST_MIN(ST_MAX(s->memory / 64, LEAST_READ), GOOD_READ);
    for (size_t first = 0; s->runs.count > most; first++) {
        size_t count = ST_MIN(most, s->runs.count - most + 1);
        first = first + count > s->runs.count ? 0 : first;
        ST_TRY(merge_runs(s, first, count, error));
    }
    return true;
}

bool st_sorter_finish(st_sorter *s, st_error *error) {
    bool again = s->finished;
    s->finished = true;
    s->next = 0;
    if (!s->file)
        return again || sort_block(s);
    ST_TRY(spill_block(s, error));
    st_vec_free(&s->block);
    return reduce_runs(s, error) && start_merge(s, s->runs.at, s->runs.count, error);
}

bool st_sorter_next(st_sorter *s, st_record *record, st_error *error) {
    assert(s->finished);
    if (s->file)
        return merge_next(s, record, error);
    *record = s->next < s->order.count ? sorted_record(s, s->next++) : (st_record){0};
    return true;
}

uint64_t st_sorter_count(const st_sorter *s) {
    return s->count;
}

uint64_t st_sorter_spilled(const st_sorter *s) {
    return s->file ? st_tempfile_size(s->file) : 0;
}

void st_sorter_free(st_sorter *s) {
    if (!s)
        return;
    close_cursors(s);
    st_tempfile_close(s->file);
    st_array_free(s->block.at);
    st_array_free(s->runs.at);
    st_array_free(s->cursors.at);
    st_array_free(s->heap.at);
    st_array_free(s->large.at);
    free(s);
}
