#include "archive/pmtiles/cluster.h"

#include "base/sort.h"

#include <string.h>

enum { LONGEST_READ = 128 << 10, LONGEST_GAP = 4096 };

/* A record of any of the sorters.
 *
 *     sorter         key                     value
 *     by_content     offset in the spool     tile id
 *     by_first_id    least tile id           offset in the spool
 *     offsets        offset in the spool     offset in the file's tile data
 *     by_id          tile id                 offset in the file's tile data */
typedef struct {
    uint64_t key, value;
    uint32_t size; /* of the content; 0 after the last record */
} item;

static bool put(st_sorter *sorter, item i, st_error *error) {
    uint8_t bytes[sizeof i.value + sizeof i.size];
    memcpy(mempcpy(bytes, &i.value, sizeof i.value), &i.size, sizeof i.size);
    return st_sorter_add(sorter, i.key, bytes, sizeof bytes, error);
}

static bool take(st_sorter *sorter, item *i, st_error *error) {
    st_record record;
    ST_TRY(st_sorter_next(sorter, &record, error));
    *i = (item){0};
    if (record.bytes.at) {
        i->key = record.key;
        memcpy(&i->value, record.bytes.at, sizeof i->value);
        memcpy(&i->size, record.bytes.at + sizeof i->value, sizeof i->size);
    }
    return true;
}

static bool take_first(st_sorter *sorter, item *i, st_error *error) {
    return st_sorter_finish(sorter, error) && take(sorter, i, error);
}

static void drop(st_sorter **sorter) {
    st_sorter_free(*sorter);
    *sorter = NULL;
}

bool st_cluster_open(st_cluster *c, const st_writer_options *options, st_error *error) {
    st_sorter **sorters[] = {&c->by_content, &c->by_first_id, &c->offsets, &c->by_id};
    for (size_t i = 0; i < ST_COUNT(sorters); i++)
        ST_TRY(*sorters[i] = st_sorter_new(options->temp_folder, st_writer_share(options)));
    c->options = options;
    c->spool = st_tempfile_open(options->temp_folder, error);
    return c->spool != NULL;
}

bool st_cluster_store(st_cluster *c, st_slice tile, uint64_t *place, st_error *error) {
    assert(tile.size);
    *place = st_tempfile_size(c->spool);
    return st_tempfile_write(c->spool, tile.at, tile.size, error);
}

bool st_cluster_assign(st_cluster *c, uint64_t id, st_content content, st_error *error) {
    return put(c->by_content, (item){content.place, id, content.size}, error);
}

static bool find_first_ids(st_cluster *c, st_error *error) {
    item tile;
    ST_TRY(take_first(c->by_content, &tile, error));
    for (uint64_t done = 0; tile.size;) {
        item content = {UINT64_MAX, tile.key, tile.size};
        while (tile.size && tile.key == content.value) {
            content.key = ST_MIN(content.key, tile.value);
            ST_TRY(take(c->by_content, &tile, error) &&
                   st_writer_progress(c->options, done++, st_sorter_count(c->by_content), error));
        }
        ST_TRY(put(c->by_first_id, content, error));
    }
    return true;
}

static bool find_offsets(st_cluster *c, st_error *error) {
    item content;
    ST_TRY(take_first(c->by_first_id, &content, error));
    for (uint64_t offset = 0, done = 0; content.size; done++) {
        ST_TRY(put(c->offsets, (item){content.value, offset, content.size}, error));
        offset += content.size;
        ST_TRY(take(c->by_first_id, &content, error) &&
               st_writer_progress(c->options, done, st_sorter_count(c->by_first_id), error));
    }
    return true;
}

static bool join_tiles_to_offsets(st_cluster *c, st_error *error) {
    item tile, content;
    ST_TRY(take_first(c->by_content, &tile, error) && take_first(c->offsets, &content, error));
    for (uint64_t done = 0; tile.size; done++) {
        ST_TRY(content.key == tile.key || take(c->offsets, &content, error));
        assert(content.key == tile.key);
        ST_TRY(put(c->by_id, (item){tile.value, content.value, tile.size}, error) &&
               take(c->by_content, &tile, error) &&
               st_writer_progress(c->options, done, st_sorter_count(c->by_content), error));
    }
    return true;
}

bool st_cluster_arrange(st_cluster *c, st_pmtiles_header *header, st_error *error) {
    ST_TRY(find_first_ids(c, error) && find_offsets(c, error) && join_tiles_to_offsets(c, error));
    drop(&c->by_content);
    drop(&c->offsets);
    header->addresses = st_sorter_count(c->by_id);
    header->contents = st_sorter_count(c->by_first_id);
    header->sections[ST_PMTILES_TILES].size = st_tempfile_size(c->spool);
    return true;
}

bool st_cluster_rewind(st_cluster *c, st_error *error) {
    return st_sorter_finish(c->by_id, error);
}

bool st_cluster_next(st_cluster *c, st_pmtiles_entry *entry, st_error *error) {
    item tile;
    ST_TRY(take(c->by_id, &tile, error));
    *entry = (st_pmtiles_entry){tile.key, tile.value, tile.size, tile.size != 0};
    return true;
}

/* A stretch of the output is gathered in memory. It covers a compact area of the map, so it lies in the spool
 * as a few long strips, one for each column. */
typedef struct {
    st_pairs parts; /* key: offset in the spool; value: st_pack(offset in `bytes`, size) */
    st_bytes bytes, strip;
} gathering;

static uint64_t end_in_spool(st_pair part) {
    return part.key + st_low(part.value);
}

static bool gather(const st_cluster *c, gathering *g, st_error *error) {
    ST_TRY(st_sort(&g->parts, NULL));
    const st_pair *end = g->parts.at + g->parts.count;
    for (const st_pair *first = g->parts.at, *last; first < end; first = last + 1) {
        for (last = first; last + 1 < end && last[1].key - end_in_spool(*last) <= LONGEST_GAP &&
                           end_in_spool(last[1]) - first->key <= LONGEST_READ;)
            last++;
        uint8_t *to = first == last ? g->bytes.at + st_high(first->value) : g->strip.at;
        ST_TRY(
            st_tempfile_read_at(c->spool, first->key, to, (size_t)(end_in_spool(*last) - first->key), error));
        for (const st_pair *part = first; first != last && part <= last; part++)
            memcpy(g->bytes.at + st_high(part->value), to + (part->key - first->key), st_low(part->value));
    }
    return true;
}

static bool copy_all(st_cluster *c, gathering *g, st_outfile *file, st_error *error) {
    size_t room = st_writer_share(c->options);
    item content;
    ST_TRY(st_vec_reserve(&g->strip, LONGEST_READ) && take_first(c->by_first_id, &content, error));
    for (uint64_t done = 0; content.size;) {
        size_t size = 0;
        for (g->parts.count = 0; content.size && size + 2 * sizeof(st_pair) * g->parts.count < room; done++) {
            ST_TRY(st_vec_push(&g->parts, (st_pair){content.value, st_pack((uint32_t)size, content.size)}));
            size += content.size;
            ST_TRY(take(c->by_first_id, &content, error) &&
                   st_writer_progress(c->options, done, st_sorter_count(c->by_first_id), error));
        }
        ST_TRY(st_vec_reserve(&g->bytes, size) && gather(c, g, error) &&
               st_outfile_write(file, g->bytes.at, size, error));
    }
    return true;
}

bool st_cluster_copy(st_cluster *c, st_outfile *file, st_error *error) {
    drop(&c->by_id);
    gathering g = {0};
    bool ok = copy_all(c, &g, file, error);
    st_vec_free(&g.parts);
    st_vec_free(&g.bytes);
    st_vec_free(&g.strip);
    return ok;
}

void st_cluster_free(st_cluster *c) {
    st_tempfile_close(c->spool);
    drop(&c->by_content);
    drop(&c->by_first_id);
    drop(&c->offsets);
    drop(&c->by_id);
}
