/* The parts of a PMTiles version 3 file.
 *
 *     | header | root directory | metadata | leaf directories | tile data |
 *
 * A tile's id is its place on the Hilbert curves of zoom 0, 1, 2 and so on, laid end to end. A directory
 * lists entries by rising id. An entry is a run of ids that share one tile or, if its run is 0, a leaf
 * directory for the ids from its own up to the next entry's. */
#ifndef ST_ARCHIVE_PMTILES_H
#define ST_ARCHIVE_PMTILES_H

#include "archive/address.h"
#include "archive/metadata.h"

#define ST_PMTILES_MAGIC "PMTiles\3"

enum { ST_PMTILES_HEADER_SIZE = 127, ST_PMTILES_ROOT_END = 16384 };
enum { ST_PMTILES_ROOT, ST_PMTILES_METADATA, ST_PMTILES_LEAVES, ST_PMTILES_TILES, ST_PMTILES_SECTIONS };
enum { ST_PMTILES_UNKNOWN, ST_PMTILES_PLAIN, ST_PMTILES_GZIP, ST_PMTILES_BROTLI, ST_PMTILES_ZSTD };

typedef struct {
    uint64_t offset, size;
} st_pmtiles_section;

typedef struct {
    st_pmtiles_section sections[ST_PMTILES_SECTIONS];
    uint64_t addresses, entries, contents;
    uint8_t clustered, internal_compression, tile_compression, tile_type;
    st_extent extent;
} st_pmtiles_header;

typedef struct {
    uint64_t id, offset; /* the offset counts from the start of the tile data, or of the leaves */
    uint32_t size, run;
} st_pmtiles_entry;

typedef ST_VEC(st_pmtiles_entry) st_pmtiles_directory;

/* The id that a zoom starts with; `z` may be one past ST_ARCHIVE_MAX_ZOOM. */
static inline uint64_t st_pmtiles_first_id(unsigned z) {
    return ((1ULL << 2 * z) - 1) / 3;
}

uint64_t st_pmtiles_id(st_address address);

/* `id` must be that of a valid address. */
st_address st_pmtiles_address(uint64_t id);

/* The largest square of tiles whose ids start with `id` and stay below `end`. */
st_window st_pmtiles_square(uint64_t id, uint64_t end);

/* Adds to the metadata what the header says of the tiles' type and compression. A type that has no name here
 * is kept as its number, in `pmtiles_type`. */
bool st_pmtiles_describe_tiles(const st_pmtiles_header *header, json_t *metadata);

/* The way back, for the type. */
uint8_t st_pmtiles_type(const json_t *metadata);

void st_pmtiles_put_header(const st_pmtiles_header *header, uint8_t bytes[ST_PMTILES_HEADER_SIZE]);
st_pmtiles_header st_pmtiles_get_header(const uint8_t bytes[ST_PMTILES_HEADER_SIZE]);

/* These two replace the content of their output. Decoding checks that ids rise and runs do not overlap. */
bool st_pmtiles_put_directory(const st_pmtiles_entry *entries, size_t count, st_bytes *bytes);
bool st_pmtiles_get_directory(st_slice bytes, st_pmtiles_directory *directory, st_error *error);

#endif
