#include "serve/readers.h"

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
    for (slot *reader = readers->slots; reader < readers->slots + readers->shelf->tilesets.count; reader++)
        if (reader->archive && (!least || reader->used < least->used))
            least = reader;
    if (least)
        close_slot(readers, least);
}

static bool open_slot(st_readers *readers, size_t index, st_error *error) {
    st_archive *archive = st_archive_open(readers->shelf->tilesets.at[index]->path, error);
    ST_TRY(archive);
    if (readers->open == readers->most)
        close_least_used(readers);
    readers->slots[index].archive = archive;
    readers->open++;
    return true;
}

/* Gives up the old shelf. What `shelf` still needs moves to `slots`. */
static void hand_over(st_readers *readers, const st_shelf *shelf, slot *slots) {
    for (size_t i = 0; readers->shelf && i < readers->shelf->tilesets.count; i++) {
        const st_tileset *tileset = readers->shelf->tilesets.at[i];
        uint32_t index = shelf ? st_shelf_find(shelf, tileset->name) : ST_NONE;
        if (index != ST_NONE && shelf->tilesets.at[index] == tileset)
            slots[index] = readers->slots[i];
        else
            close_slot(readers, &readers->slots[i]);
    }
    free(readers->slots);
    st_shelf_release(readers->shelf);
}

/* Archives are opened ahead of need, for an open one outlives whatever is done to its path. */
bool st_readers_adopt(st_readers *readers, st_shelf *shelf) {
    slot *slots = calloc(shelf->tilesets.count + 1, sizeof *slots);
    ST_TRY(slots);
    hand_over(readers, shelf, slots);
    atomic_fetch_add(&shelf->references, 1);
    readers->shelf = shelf;
    readers->slots = slots;
    for (size_t i = 0; i < shelf->tilesets.count && readers->open < readers->most; i++) {
        st_error ignored = {0}; /* a request will try again, and report */
        if (!slots[i].archive)
            open_slot(readers, i, &ignored);
    }
    return true;
}

bool st_readers_tile(st_readers *readers, uint32_t index, unsigned z, uint32_t x, uint32_t y, st_slice *tile,
                     st_error *error) {
    st_cache_key key = {readers->shelf->tilesets.at[index]->version, st_address_key((st_address){z, x, y})};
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
    hand_over(readers, NULL, NULL);
    st_vec_free(&readers->cached);
}
