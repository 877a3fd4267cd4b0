/* Where things lie in a model file.
 *
 *   header | records | description | summary | each layer's name, arrays, bulk sums | overview | sums | bulk
 *          |<----------------------------------- the index ---------------------------------->|
 *
 * The bulk is all layers' points, then their tags, then their details. The file holds no offsets: each part
 * follows the last, in the index at the next multiple of 8 bytes, so parts cannot overlap. The header has a
 * checksum of itself and one of the sums. Those are of each block of the index, which has one of each block
 * of the bulk. Version 1 has no summary, overview or sums, and its header has the checksum of the whole
 * index. */
#ifndef ST_MODEL_FILE_LAYOUT_H
#define ST_MODEL_FILE_LAYOUT_H

#include "model/layer.h"

#define ST_FILE_MAGIC "\x89LOD\r\n\x1a\n"

enum {
    ST_FILE_VERSION = 2,
    ST_FILE_ARRAYS = 27,
    ST_FILE_ARRAYS_1 = 13,      /* in version 1, whose records end after their counts */
    ST_FILE_BLOCK_BYTES = 4096, /* of the index */
    ST_FILE_BLOCK_POINTS = 4096,
    ST_FILE_POINT_BYTES = sizeof(st_point) + sizeof(uint32_t) + 1,
};

typedef struct {
    uint8_t magic[8];
    uint32_t version, layer_count;
    uint64_t description_size, index_size, point_count;
    uint64_t index_sum;
    uint64_t header_sum; /* of the bytes before it */
} st_file_header;

typedef struct {
    st_box box;
    double threshold;
    uint8_t minzoom, maxzoom, unused[2];
    uint32_t group;
    uint64_t name_size, point_count;
    uint64_t counts[ST_FILE_ARRAYS];
} st_file_record;

/* One of a layer's arrays, whatever it holds. */
typedef struct {
    const void *at;
    size_t count, item_size;
} st_file_array;

/* Gets and sets the arrays of the index by their place in the file. */
st_file_array st_file_array_of(const st_layer *layer, size_t place);
void st_file_array_set(st_layer *layer, size_t place, const void *at, size_t count);

static inline size_t st_file_record_size(uint32_t version) {
    return offsetof(st_file_record, counts) +
           (version == 1 ? ST_FILE_ARRAYS_1 : ST_FILE_ARRAYS) * sizeof(uint64_t);
}

static inline size_t st_file_padded(size_t size) {
    return (size + 7) & ~(size_t)7;
}

static inline size_t st_file_block_count(size_t points) {
    return (points + ST_FILE_BLOCK_POINTS - 1) / ST_FILE_BLOCK_POINTS;
}

/* The blocks of the index count from the start of the file, so that each is one page. `end` is where the
 * index ends. */
static inline size_t st_file_index_blocks(size_t end) {
    return (end + ST_FILE_BLOCK_BYTES - 1) / ST_FILE_BLOCK_BYTES;
}

static inline st_slice st_file_index_block(const uint8_t *file, size_t end, size_t block) {
    size_t start = block ? block * ST_FILE_BLOCK_BYTES : sizeof(st_file_header);
    return (st_slice){file + start, ST_MIN((block + 1) * ST_FILE_BLOCK_BYTES, end) - start};
}

uint64_t st_file_header_sum(const st_file_header *header);
uint64_t st_file_block_sum(const st_layer *layer, size_t block);

#endif
