/* Reads PMTiles with pread, since a mapped file that is cut short would raise SIGBUS.
 *
 * A scan goes by columns, but the file by the Hilbert curve. Each run of equal tiles is therefore split into
 * the squares that it fills, and a heap orders the squares by the next address of each. A window that has too
 * many squares for the memory is scanned as two halves, and so on. */
#include "archive/container.h"
#include "archive/pmtiles/format.h"
#include "base/heap.h"
#include "base/spill/io.h"
#include "base/utf8.h"
#include "mvt/gzip.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_DEPTH = 4,
    MAX_DIRECTORY_SIZE = 16 << 20,
    MIN_SQUARES = 1024,
    CACHED_LEAVES = 256,
    CACHED_ENTRIES = 1 << 20,
    FREE_WORK = 1 << 22, /* a window may list this many more entries and squares than the file has bytes */
};

static const double max_tiles = 1e10;

typedef struct {
    uint64_t offset;
    st_pmtiles_directory directory; /* empty if the slot is free */
} cached_leaf;

typedef struct {
    st_window area;
    uint32_t size;
    uint64_t offset;
} square;

typedef struct {
    int descriptor;
    uint64_t file_size;
    st_pmtiles_header header;
    st_pmtiles_directory root;
    cached_leaf cache[CACHED_LEAVES];
    size_t cached_entries;
    st_gzip gzip;
    st_bytes stored, inflated;
    st_pmtiles_section held; /* the part of the file that is in `stored` */

    ST_VEC(st_window) pending; /* the parts that the scan has yet to take, the next one last */
    st_window window;          /* the part that is in the heap */
    size_t max_squares;
    ST_VEC(square) squares;
    st_pairs heap; /* key: a square's next address; value: its index in `squares` */
    uint64_t work;
    double tiles;
    bool replaced_text;
} reader;

static bool damaged(st_error *error, const char *how) {
    return st_fail(error, ST_ERROR_INPUT, "damaged or cut short (%s); copy or build it again", how);
}

static bool read_part(reader *r, st_pmtiles_section section, uint64_t offset, uint64_t size, st_slice *bytes,
                      st_error *error) {
    if (offset > section.size || size > section.size - offset)
        return damaged(error, "an entry points outside its section");
    if (size > ST_MAX_TILE_SIZE)
        return st_fail(error, ST_ERROR_INPUT, "a part is over the limit of %d MiB", ST_MAX_TILE_SIZE >> 20);
    offset += section.offset;
    ST_TRY(st_vec_reserve(&r->stored, size + 1));
    if (r->held.offset != offset || r->held.size != size)
        r->held = (st_pmtiles_section){offset, 0};
    while (r->held.size < size) {
        uint64_t done = r->held.size;
        ssize_t got = st_io_pread(r->descriptor, r->stored.at + done, (size_t)(size - done), offset + done);
        if (got > 0)
            r->held.size += (uint64_t)got;
        else if (!got)
            return damaged(error, "the file ends early");
        else if (errno != EINTR)
            return st_fail_errno(error, errno, "cannot read");
    }
    *bytes = (st_slice){r->stored.at, (size_t)size};
    return true;
}

static bool unpack(reader *r, st_slice *bytes, size_t limit, st_error *error) {
    if (r->header.internal_compression != ST_PMTILES_PLAIN)
        return st_gzip_inflate(&r->gzip, *bytes, limit, &r->inflated, bytes, error);
    return bytes->size <= limit ||
           st_fail(error, ST_ERROR_INPUT, "a part is over the limit of %zu bytes", limit);
}

static bool read_directory(reader *r, int section, uint64_t offset, uint64_t size,
                           st_pmtiles_directory *directory, st_error *error) {
    st_slice bytes;
    return read_part(r, r->header.sections[section], offset, size, &bytes, error) &&
           unpack(r, &bytes, MAX_DIRECTORY_SIZE, error) && st_pmtiles_get_directory(bytes, directory, error);
}

static bool read_header(reader *r, st_error *error) {
    struct stat status;
    st_slice bytes;
    if (fstat(r->descriptor, &status))
        return st_fail_errno(error, errno, "cannot read");
    r->file_size = (uint64_t)status.st_size;
    if (!r->file_size)
        return st_fail(error, ST_ERROR_INPUT, "the file is empty; it should be MBTiles or PMTiles");
    ST_TRY(read_part(r, (st_pmtiles_section){0, r->file_size}, 0, ST_MIN(r->file_size, 8), &bytes, error));
    if (bytes.size < 8 || memcmp(bytes.at, ST_PMTILES_MAGIC, 8) != 0)
        return st_fail(error, ST_ERROR_INPUT,
                       "neither MBTiles nor PMTiles version 3; `seamtile build` makes those from map data");
    ST_TRY(read_part(r, (st_pmtiles_section){0, ST_PMTILES_HEADER_SIZE}, 0, ST_PMTILES_HEADER_SIZE, &bytes,
                     error));
    r->header = st_pmtiles_get_header(bytes.at);
    for (size_t i = 0; i < ST_PMTILES_SECTIONS; i++) {
        st_pmtiles_section section = r->header.sections[i];
        if (section.size && (section.offset > r->file_size || section.size > r->file_size - section.offset))
            return damaged(error, "the file is shorter than its header says");
    }
    unsigned inner = r->header.internal_compression;
    if (ST_MAX(inner, r->header.tile_compression) > ST_PMTILES_ZSTD)
        return st_fail(error, ST_ERROR_INPUT, "compressed with an unknown method; only gzip can be read");
    if (inner > ST_PMTILES_GZIP)
        return st_fail(error, ST_ERROR_INPUT, "its directories are compressed with %s; only gzip can be read",
                       inner == ST_PMTILES_BROTLI ? "Brotli" : "Zstandard");
    return true;
}

static bool read_metadata(reader *r, json_t *metadata, st_error *error) {
    st_pmtiles_section section = r->header.sections[ST_PMTILES_METADATA];
    st_slice bytes;
    json_t *stored;
    ST_TRY(read_part(r, section, 0, section.size, &bytes, error) &&
           unpack(r, &bytes, ST_MAX_METADATA_SIZE, error));
    ST_TRY(st_json_parse(bytes, &stored));
    r->replaced_text = !st_utf8_valid(bytes.at, bytes.size);
    bool ok = !json_is_object(stored) || !json_object_update(metadata, stored);
    json_decref(stored);
    ST_TRY(ok && st_metadata_lift(metadata) && st_metadata_set_extent(metadata, r->header.extent));
    return st_pmtiles_describe_tiles(&r->header, metadata);
}

static bool open_reader(void *state, const char *path, const st_archive_options *options, json_t *metadata,
                        st_error *error) {
    reader *r = state;
    /* The arrays may have twice the room that they use. */
    r->max_squares = ST_MAX(options->memory / 2 / (sizeof(square) + sizeof(st_pair)), MIN_SQUARES);
    r->descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (r->descriptor < 0)
        return st_fail_errno(error, errno, "cannot open");
    return read_header(r, error) &&
           read_directory(r, ST_PMTILES_ROOT, 0, r->header.sections[ST_PMTILES_ROOT].size, &r->root, error) &&
           read_metadata(r, metadata, error);
}

static void clear_cache(reader *r) {
    for (size_t i = 0; i < CACHED_LEAVES; i++)
        st_vec_free(&r->cache[i].directory);
    r->cached_entries = 0;
}

/* Replaces `*directory` with the leaf that its entry `index` points to. */
static bool enter_leaf(reader *r, const st_pmtiles_directory **directory, size_t index, st_error *error) {
    st_pmtiles_entry pointer = (*directory)->at[index];
    cached_leaf *leaf = &r->cache[index % CACHED_LEAVES];
    *directory = &leaf->directory;
    if (leaf->directory.count && leaf->offset == pointer.offset)
        return true;
    if (r->cached_entries > CACHED_ENTRIES)
        clear_cache(r);
    r->cached_entries -= leaf->directory.capacity;
    leaf->offset = pointer.offset;
    leaf->directory.count = 0;
    bool ok = read_directory(r, ST_PMTILES_LEAVES, pointer.offset, pointer.size, &leaf->directory, error);
    r->cached_entries += leaf->directory.capacity;
    return ok;
}

/* How many entries start at `id` or before it. */
static size_t count_up_to(const st_pmtiles_directory *directory, uint64_t id) {
    size_t low = 0, high = directory->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (directory->at[middle].id <= id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool read_tile(void *state, st_address address, st_slice *tile, st_error *error) {
    reader *r = state;
    uint64_t id = st_pmtiles_id(address);
    const st_pmtiles_directory *directory = &r->root;
    for (unsigned depth = 0; depth < MAX_DEPTH; depth++) {
        size_t count = count_up_to(directory, id);
        if (!count)
            return true;
        st_pmtiles_entry e = directory->at[count - 1];
        if (e.run)
            return id - e.id >= e.run ||
                   read_part(r, r->header.sections[ST_PMTILES_TILES], e.offset, e.size, tile, error);
        ST_TRY(enter_leaf(r, &directory, count - 1, error));
    }
    return damaged(error, "directories nest too deeply");
}

/* Moves `*id` on to the next square below `end` that meets the window, and gives the part that does. */
static bool next_square(const st_window *w, uint64_t *id, uint64_t end, st_window *part) {
    while (*id < end) {
        st_window s = st_pmtiles_square(*id, end);
        uint64_t side = s.max_x - s.min_x + 1;
        *id += side * side;
        *part = (st_window){s.z, ST_MAX(s.min_x, w->min_x), ST_MAX(s.min_y, w->min_y),
                            ST_MIN(s.max_x, w->max_x), ST_MIN(s.max_y, w->max_y)};
        if (part->min_x <= part->max_x && part->min_y <= part->max_y)
            return true;
    }
    return false;
}

/* Moves `*id` on to the first tile below `end` that is in the window, and gives an id up to which all are. */
static uint64_t skip_outside(const st_window *w, uint64_t *id, uint64_t end) {
    for (uint64_t limit = end; *id < end;) {
        st_window s = st_pmtiles_square(*id, limit);
        uint64_t side = s.max_x - s.min_x + 1;
        if (s.min_x >= w->min_x && s.max_x <= w->max_x && s.min_y >= w->min_y && s.max_y <= w->max_y)
            return *id + side * side;
        bool is_apart = s.min_x > w->max_x || s.max_x < w->min_x || s.min_y > w->max_y || s.max_y < w->min_y;
        *id += is_apart ? side * side : 0;
        limit = is_apart ? end : *id + side * side / 4;
    }
    return end;
}

static bool gather_run(reader *r, st_pmtiles_entry e, uint64_t id, uint64_t end) {
    for (st_window part; next_square(&r->window, &id, end, &part); r->work++) {
        uint64_t key = st_address_key((st_address){part.z, part.min_x, part.max_y});
        ST_TRY(st_vec_push(&r->heap, (st_pair){key, r->squares.count}));
        ST_TRY(st_vec_push(&r->squares, (square){part, e.size, e.offset}));
        r->tiles += (part.max_x - part.min_x + 1.0) * (part.max_y - part.min_y + 1.0);
    }
    return true;
}

/* Puts into the heap the tiles of `directory` with ids from `first` up to `end` that are in the window. */
static bool gather(reader *r, const st_pmtiles_directory *directory, uint64_t first, uint64_t end,
                   unsigned depth, st_error *error) {
    if (depth == MAX_DEPTH)
        return damaged(error, "directories nest too deeply");
    r->work += directory->count;
    st_pmtiles_directory leaf = {0};
    bool ok = true;
    uint64_t inside_end = 0;
    for (size_t i = 0;
         ok && i < directory->count && directory->at[i].id < end && r->squares.count <= r->max_squares; i++) {
        if (directory->at[i].id >= inside_end) {
            uint64_t id = ST_MAX(directory->at[i].id, first);
            inside_end = skip_outside(&r->window, &id, end);
            if (id == end)
                break;
            i = count_up_to(directory, id) - 1;
        }
        st_pmtiles_entry e = directory->at[i];
        uint64_t next = e.run ? e.id + e.run : i + 1 < directory->count ? directory->at[i + 1].id : end;
        uint64_t from = ST_MAX(e.id, first), to = ST_MIN(next, end), probe = from;
        st_window part;
        if (e.run)
            ok = gather_run(r, e, from, to);
        else if (next_square(&r->window, &probe, to, &part))
            ok = read_directory(r, ST_PMTILES_LEAVES, e.offset, e.size, &leaf, error) &&
                 gather(r, &leaf, from, to, depth + 1, error);
        if (ok && (r->work > r->file_size + FREE_WORK || r->tiles > max_tiles))
            ok = st_fail(error, ST_ERROR_INPUT, "zoom %u lists more tiles than can be scanned", r->window.z);
    }
    st_vec_free(&leaf);
    return ok;
}

/* Replaces the window, whose squares do not fit, with its halves: by columns, or the south of one first. */
static bool split_window(reader *r) {
    st_window first = r->window, second = r->window;
    assert(first.min_x < first.max_x || first.min_y < first.max_y);
    if (first.min_x < first.max_x) {
        first.max_x = first.min_x + (first.max_x - first.min_x) / 2;
        second.min_x = first.max_x + 1;
    } else {
        second.max_y = first.min_y + (first.max_y - first.min_y) / 2;
        first.min_y = second.max_y + 1;
    }
    return st_vec_push(&r->pending, second) && st_vec_push(&r->pending, first);
}

/* Fills the heap from the next pending window, or splits that. */
static bool load_window(reader *r, st_error *error) {
    unsigned z = st_vec_last(&r->pending).z;
    if (z != r->window.z)
        r->tiles = 0;
    r->window = r->pending.at[--r->pending.count];
    r->squares.count = r->heap.count = 0;
    r->work = 0;
    double tiles_before = r->tiles;
    bool ok = gather(r, &r->root, st_pmtiles_first_id(z), st_pmtiles_first_id(z + 1), 0, error);
    if (!ok || r->squares.count > r->max_squares) {
        r->heap.count = 0;
        r->tiles = tiles_before;
        r->pending.count = ok ? r->pending.count : 0;
        return ok && split_window(r);
    }
    st_heap_make(&r->heap);
    return true;
}

static bool start_scan(void *state, const st_window *window, st_error *error) {
    reader *r = state;
    (void)error;
    r->pending.count = r->heap.count = 0;
    r->window.z = ST_NONE;
    for (unsigned z = ST_ARCHIVE_MAX_ZOOM + 1; !window && z--;)
        ST_TRY(st_vec_push(&r->pending, (st_window){z, 0, 0, st_flip(z, 0), st_flip(z, 0)}));
    return !window || st_vec_push(&r->pending, *window);
}

// NOLINTNEXTLINE(readability-non-const-parameter): the interface is that of all containers
static bool next_tile(void *state, st_address *address, st_slice *tile, uint64_t *skipped_rows,
                      st_error *error) {
    reader *r = state;
    (void)skipped_rows;
    while (!r->heap.count) {
        if (!r->pending.count)
            return true;
        ST_TRY(load_window(r, error));
    }
    st_address a = *address = st_address_of_key(r->heap.at[0].key);
    const square *s = &r->squares.at[r->heap.at[0].value];
    assert(a.x >= s->area.min_x && a.x <= s->area.max_x && a.y >= s->area.min_y && a.y <= s->area.max_y);
    if (a.y == s->area.min_y && a.x == s->area.max_x) {
        st_heap_pop(&r->heap);
    } else {
        a = a.y > s->area.min_y ? (st_address){a.z, a.x, a.y - 1} : (st_address){a.z, a.x + 1, s->area.max_y};
        r->heap.at[0].key = st_address_key(a);
        st_heap_sink(&r->heap, 0);
    }
    return read_part(r, r->header.sections[ST_PMTILES_TILES], s->offset, s->size, tile, error);
}

static bool replaced_text(const void *state) {
    return ((const reader *)state)->replaced_text;
}

static void close_reader(void *state) {
    reader *r = state;
    if (r->descriptor >= 0)
        close(r->descriptor);
    st_vec_free(&r->pending);
    clear_cache(r);
    st_vec_free(&r->root);
    st_gzip_free(&r->gzip);
    st_vec_free(&r->stored);
    st_vec_free(&r->inflated);
    st_vec_free(&r->squares);
    st_vec_free(&r->heap);
}

const st_container_reader st_pmtiles_reader = {
    .name = "PMTiles",
    .container = ST_CONTAINER_PMTILES,
    .size = sizeof(reader),
    .open = open_reader,
    .tile = read_tile,
    .scan = start_scan,
    .next = next_tile,
    .replaced_text = replaced_text,
    .close = close_reader,
};
