#include "serve/tilesets/readers.h"

#include "base/job.h"

/* A read on an event loop that fails, as it does on a locked file, or that takes longer than `slow_read`,
 * sends the file's reads to the background for BACKOFF times as long as it took, and at least for
 * `min_backoff`. */
static const double slow_read = 0.1, min_backoff = 0.1;
enum { BACKOFF = 50 };

typedef struct st_reader_slot {
    st_archive *archive; /* or NULL */
    uint64_t used;
} slot;

void st_readers_unlock(st_readers *readers) {
    if (readers->held)
        st_archive_hold(readers->held, false);
    readers->held = NULL;
}

/* Taking SQLite's lock costs more than finding a tile, so the requests that are ready together share one. But
 * the threads of a process hold that lock as one, and if their turns kept overlapping a writer would never
 * get it. So for one millisecond in every LOCK_PERIOD_MS, the same one for all threads, none keeps it. */
static void keep_lock(st_readers *readers, st_archive *archive, uint64_t version, double now) {
    enum { LOCK_PERIOD_MS = 32 };
    bool allowed = (uint64_t)(now * 1000) % LOCK_PERIOD_MS != 0;
    if (allowed && readers->held == archive && readers->held_version == version)
        return;
    st_readers_unlock(readers);
    if (!allowed)
        return;
    st_archive_hold(archive, true);
    readers->held = archive;
    readers->held_version = version;
}

static void close_slot(st_readers *readers, slot *reader) {
    if (!reader->archive)
        return;
    st_readers_unlock(readers);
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
    st_archive *archive = st_archive_open_with(readers->snapshot->tilesets.at[index]->path,
                                               &(st_archive_options){.wait_ms = 1}, error);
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
    st_readers_unlock(readers);
    slot *slots = calloc(snapshot->tilesets.count + 1, sizeof *slots);
    ST_TRY(slots);
    release_snapshot(readers, snapshot, slots);
    atomic_fetch_add(&snapshot->references, 1);
    readers->snapshot = snapshot;
    readers->slots = slots;
    for (size_t i = 0; i < snapshot->tilesets.count && readers->open < readers->max_open; i++) {
        st_error ignored = {0}; /* a request will try again, and report */
        if (!slots[i].archive && !snapshot->tilesets.at[i]->missing_index)
            open_slot(readers, i, &ignored);
    }
    return true;
}

/* Reads on the event loop. On failure the caller starts a background read, which reports any error. */
static bool read_at_once(st_readers *readers, uint32_t index, uint64_t version, st_address a,
                         st_slice *tile) {
    st_tileset *tileset = readers->snapshot->tilesets.at[index];
    double start = st_seconds();
    ST_TRY(!tileset->missing_index &&
           start >= atomic_load_explicit(&tileset->slow_until, memory_order_relaxed));
    slot *reader = &readers->slots[index];
    reader->used = ++readers->clock;
    *tile = (st_slice){0};
    st_error ignored = {0};
    bool ok = reader->archive || open_slot(readers, index, &ignored);
    if (ok)
        keep_lock(readers, reader->archive, version, start);
    ok = ok && st_archive_tile(reader->archive, a.z, a.x, a.y, tile, &ignored);
    double end = st_seconds();
    if (!ok || end - start > slow_read)
        atomic_store(&tileset->slow_until, end + ST_MAX(min_backoff, BACKOFF * (end - start)));
    return ok;
}

/* The version is taken before the tile is read, so a tile is never older than the version that it is cached
 * for. */
bool st_readers_tile(st_readers *readers, uint32_t index, st_address address, st_slice *tile,
                     st_background_read **pending) {
    assert(index < readers->snapshot->tilesets.count && readers->open <= readers->max_open);
    st_tileset *tileset = readers->snapshot->tilesets.at[index];
    st_cache_key key = {atomic_load(&tileset->version), st_address_key(address)};
    if (st_cache_find(readers->cache, key, &readers->cached)) {
        *tile = (st_slice){readers->cached.at, readers->cached.count};
        return true;
    }
    if (read_at_once(readers, index, key.tileset, address, tile)) {
        st_cache_add(readers->cache, key, *tile);
        return true;
    }
    st_background_read wanted = {.tileset = tileset,
                                 .address = address,
                                 .key = key,
                                 .deadline = st_seconds() + readers->max_wait,
                                 .wake_fd = readers->wake_fd};
    *pending = st_background_start(readers->background, &wanted);
    return *pending != NULL;
}

void st_readers_free(st_readers *readers) {
    release_snapshot(readers, NULL, NULL);
    st_vec_free(&readers->cached);
}
