#include "serve/tilesets/readers.h"

typedef struct st_reader_slot {
    st_archive *archive; /* or NULL */
    uint64_t used;
} slot;

static void close_slot(st_readers *readers, slot *reader) {
    if (!reader->archive)
        return;
    st_archive_close(reader->archive);
    reader->archive = NULL;
    readers->open--;
}

static void close_least_used(st_readers *readers) {
    slot *least = NULL;
    for (slot *reader = readers->slots; reader < readers->slots + readers->snapshot->tilesets.count; reader++)
        if (reader->archive && (!least || reader->used < least->used))
            least = reader;
    if (least)
        close_slot(readers, least);
}

static bool open_slot(st_readers *readers, size_t index, st_error *error) {
    st_archive *archive = st_archive_open(readers->snapshot->tilesets.at[index]->path, error);
    ST_TRY(archive);
    if (readers->open == readers->max_open)
        close_least_used(readers);
    readers->slots[index].archive = archive;
    readers->open++;
    return true;
}

/* Releases the current snapshot. Archives of tilesets that are also in the next `snapshot` move to `slots`.
 */
static void release_snapshot(st_readers *readers, const st_snapshot *snapshot, slot *slots) {
    for (size_t i = 0; readers->snapshot && i < readers->snapshot->tilesets.count; i++) {
        const st_tileset *tileset = readers->snapshot->tilesets.at[i];
        uint32_t index = snapshot ? st_snapshot_find(snapshot, tileset->name) : ST_NONE;
        if (index != ST_NONE && snapshot->tilesets.at[index] == tileset)
            slots[index] = readers->slots[i];
        else
            close_slot(readers, &readers->slots[i]);
    }
    free(readers->slots);
    st_snapshot_release(readers->snapshot);
}

/* Archives are opened before they are needed, so they can still be read if the file is replaced by a bad one.
 */
bool st_readers_adopt(st_readers *readers, st_snapshot *snapshot) {
    slot *slots = calloc(snapshot->tilesets.count + 1, sizeof *slots);
    ST_TRY(slots);
    release_snapshot(readers, snapshot, slots);
    atomic_fetch_add(&snapshot->references, 1);
    readers->snapshot = snapshot;
    readers->slots = slots;
    for (size_t i = 0; i < snapshot->tilesets.count && readers->open < readers->max_open; i++) {
        st_error ignored = {0}; /* a request will try again, and report */
        if (!slots[i].archive)
            open_slot(readers, i, &ignored);
    }
    return true;
}

bool st_readers_tile(st_readers *readers, uint32_t index, unsigned z, uint32_t x, uint32_t y, st_slice *tile,
                     st_error *error) {
    assert(index < readers->snapshot->tilesets.count && readers->open <= readers->max_open);
    st_cache_key key = {readers->snapshot->tilesets.at[index]->version,
                        st_address_key((st_address){z, x, y})};
    if (st_cache_find(readers->cache, key, &readers->cached)) {
        *tile = (st_slice){readers->cached.at, readers->cached.count};
        return true;
    }
    slot *reader = &readers->slots[index];
    ST_TRY(reader->archive || open_slot(readers, index, error));
    reader->used = ++readers->clock;
    *tile = (st_slice){0};
    ST_TRY(st_archive_tile(reader->archive, z, x, y, tile, error));
    st_cache_add(readers->cache, key, *tile);
    return true;
}

void st_readers_free(st_readers *readers) {
    release_snapshot(readers, NULL, NULL);
    st_vec_free(&readers->cached);
}
