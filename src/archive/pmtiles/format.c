#include "archive/pmtiles/format.h"

#include <math.h>
#include <string.h>

/* Each quarter of a Hilbert curve is the whole curve, but the first and last are mirrored in a diagonal. */
static void mirror(uint32_t *x, uint32_t *y, uint32_t side, unsigned quarter) {
    uint32_t old_x = *x, mask = quarter == 3 ? side - 1 : 0;
    if (quarter == 0 || quarter == 3) {
        *x = *y ^ mask;
        *y = old_x ^ mask;
    }
}

uint64_t st_pmtiles_id(st_address a) {
    assert(st_address_valid(a));
    uint64_t place = 0;
    for (unsigned level = a.z; level--;) {
        unsigned quarter = (a.x >> level & 1) * 3 ^ (a.y >> level & 1);
        place = place << 2 | quarter;
        mirror(&a.x, &a.y, 1U << level, quarter);
    }
    return st_pmtiles_first_id(a.z) + place;
}

st_address st_pmtiles_address(uint64_t id) {
    assert(id < st_pmtiles_first_id(ST_ARCHIVE_MAX_ZOOM + 1));
    st_address a = {0};
    while (id >= st_pmtiles_first_id(a.z + 1))
        a.z++;
    uint64_t place = id - st_pmtiles_first_id(a.z);
    for (unsigned level = 0; level < a.z; level++, place >>= 2) {
        unsigned quarter = place & 3;
        mirror(&a.x, &a.y, 1U << level, quarter);
        a.x |= (quarter >> 1) << level;
        a.y |= ((quarter ^ quarter >> 1) & 1) << level;
    }
    return a;
}

st_window st_pmtiles_square(uint64_t id, uint64_t end) {
    st_address a = st_pmtiles_address(id);
    uint64_t place = id - st_pmtiles_first_id(a.z);
    unsigned level = 0;
    while (level < a.z && !(place >> 2 * level & 3) && end - id >= 4ULL << 2 * level)
        level++;
    uint32_t mask = (1U << level) - 1;
    return (st_window){a.z, a.x & ~mask, a.y & ~mask, a.x | mask, a.y | mask};
}

enum { TYPE_MLT = 6 };

static const char *const formats[] = {NULL, "pbf", "png", "jpg", "webp", "avif", "mlt"};

static bool describe_type(uint8_t type, json_t *metadata) {
    if (type && type < ST_COUNT(formats))
        return st_json_set(metadata, "format", json_string(formats[type]));
    if (type)
        return st_json_set(metadata, "pmtiles_type", json_integer(type)) &&
               st_json_set(metadata, "format", json_string("bin"));
    return json_string_length(json_object_get(metadata, "format")) ||
           st_json_set(metadata, "format",
                       json_string(json_object_get(metadata, "vector_layers") ? "pbf" : "bin"));
}

bool st_pmtiles_describe_tiles(const st_pmtiles_header *h, json_t *metadata) {
    static const st_packing packings[] = {[ST_PMTILES_GZIP] = ST_PACKING_GZIP,
                                          [ST_PMTILES_BROTLI] = ST_PACKING_BROTLI,
                                          [ST_PMTILES_ZSTD] = ST_PACKING_ZSTD};
    assert(h->tile_compression < ST_COUNT(packings));
    /* Without a label, the tiles' first bytes are enough to tell gzip from MVT or an image. */
    bool needs_label = h->tile_compression > ST_PMTILES_GZIP ||
                       (h->tile_compression == ST_PMTILES_PLAIN && h->tile_type >= TYPE_MLT) ||
                       (h->tile_compression && json_object_get(metadata, "compression"));
    return describe_type(h->tile_type, metadata) &&
           (!needs_label || st_metadata_set_packing(metadata, packings[h->tile_compression]));
}

uint8_t st_pmtiles_type(const json_t *metadata) {
    const char *format = json_string_value(json_object_get(metadata, "format"));
    for (size_t type = 1; type < ST_COUNT(formats); type++)
        if (!strcmp(format, formats[type]))
            return (uint8_t)type;
    json_int_t kept = json_integer_value(json_object_get(metadata, "pmtiles_type"));
    return kept > 0 && kept <= UINT8_MAX ? (uint8_t)kept : 0;
}

static void put(uint8_t **at, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++)
        *(*at)++ = (uint8_t)(value >> 8 * i);
}

static uint64_t get(const uint8_t **at, size_t size) {
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value |= (uint64_t) * (*at)++ << 8 * i;
    return value;
}

static void put_degrees(uint8_t **at, double degrees) {
    put(at, (uint64_t)llround(degrees * 1e7), 4);
}

static double get_degrees(const uint8_t **at) {
    return (int32_t)(uint32_t)get(at, 4) / 1e7;
}

void st_pmtiles_put_header(const st_pmtiles_header *h, uint8_t bytes[ST_PMTILES_HEADER_SIZE]) {
    uint8_t *at = mempcpy(bytes, ST_PMTILES_MAGIC, 8);
    for (size_t i = 0; i < ST_PMTILES_SECTIONS; i++) {
        put(&at, h->sections[i].offset, 8);
        put(&at, h->sections[i].size, 8);
    }
    put(&at, h->addresses, 8);
    put(&at, h->entries, 8);
    put(&at, h->contents, 8);
    *at++ = h->clustered;
    *at++ = h->internal_compression;
    *at++ = h->tile_compression;
    *at++ = h->tile_type;
    *at++ = (uint8_t)h->extent.minzoom;
    *at++ = (uint8_t)h->extent.maxzoom;
    put_degrees(&at, h->extent.west);
    put_degrees(&at, h->extent.south);
    put_degrees(&at, h->extent.east);
    put_degrees(&at, h->extent.north);
    *at++ = (uint8_t)h->extent.center_zoom;
    put_degrees(&at, h->extent.center_x);
    put_degrees(&at, h->extent.center_y);
}

st_pmtiles_header st_pmtiles_get_header(const uint8_t bytes[ST_PMTILES_HEADER_SIZE]) {
    st_pmtiles_header h;
    const uint8_t *at = bytes + 8;
    for (size_t i = 0; i < ST_PMTILES_SECTIONS; i++) {
        h.sections[i].offset = get(&at, 8);
        h.sections[i].size = get(&at, 8);
    }
    h.addresses = get(&at, 8);
    h.entries = get(&at, 8);
    h.contents = get(&at, 8);
    h.clustered = *at++;
    h.internal_compression = *at++;
    h.tile_compression = *at++;
    h.tile_type = *at++;
    h.extent.minzoom = *at++;
    h.extent.maxzoom = *at++;
    h.extent.west = get_degrees(&at);
    h.extent.south = get_degrees(&at);
    h.extent.east = get_degrees(&at);
    h.extent.north = get_degrees(&at);
    h.extent.center_zoom = *at++;
    h.extent.center_x = get_degrees(&at);
    h.extent.center_y = get_degrees(&at);
    return h;
}

enum { LONGEST_VARINT = 10, COLUMNS = 4 };

static void put_varint(st_bytes *bytes, uint64_t value) {
    for (; value >= 0x80; value >>= 7)
        bytes->at[bytes->count++] = (uint8_t)(value | 0x80);
    bytes->at[bytes->count++] = (uint8_t)value;
}

static bool get_varint(st_slice *bytes, uint64_t most, uint64_t *value) {
    *value = 0;
    for (unsigned shift = 0; bytes->size && shift < 63; shift += 7) {
        uint8_t byte = *bytes->at++;
        bytes->size--;
        *value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return *value <= most;
    }
    return false;
}

/* The count, then a column each of id steps, runs, sizes and offsets. An offset is written as 0 if the
 * entry's bytes follow those of the one before, and otherwise as offset + 1. */
bool st_pmtiles_put_directory(const st_pmtiles_entry *e, size_t count, st_bytes *bytes) {
    bytes->count = 0;
    ST_TRY(st_vec_reserve(bytes, (count * COLUMNS + 1) * LONGEST_VARINT));
    put_varint(bytes, count);
    for (size_t i = 0; i < count; i++)
        put_varint(bytes, e[i].id - (i ? e[i - 1].id : 0));
    for (size_t i = 0; i < count; i++)
        put_varint(bytes, e[i].run);
    for (size_t i = 0; i < count; i++)
        put_varint(bytes, e[i].size);
    for (size_t i = 0; i < count; i++)
        put_varint(bytes, i && e[i].offset == e[i - 1].offset + e[i - 1].size ? 0 : e[i].offset + 1);
    return true;
}

static bool get_columns(st_slice bytes, st_pmtiles_entry *e, size_t count) {
    const uint64_t end = st_pmtiles_first_id(ST_ARCHIVE_MAX_ZOOM + 1);
    uint64_t value;
    for (size_t i = 0; i < count; i++) {
        uint64_t before = i ? e[i - 1].id : 0;
        ST_TRY(get_varint(&bytes, end - 1 - before, &value) && (value || !i));
        e[i].id = before + value;
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t room = (i + 1 < count ? e[i + 1].id : end) - e[i].id;
        ST_TRY(get_varint(&bytes, ST_MIN(room, UINT32_MAX), &value));
        e[i].run = (uint32_t)value;
    }
    for (size_t i = 0; i < count; i++) {
        ST_TRY(get_varint(&bytes, UINT32_MAX, &value));
        e[i].size = (uint32_t)value;
    }
    for (size_t i = 0; i < count; i++) {
        ST_TRY(get_varint(&bytes, INT64_MAX, &value) && (value || i));
        e[i].offset = value ? value - 1 : e[i - 1].offset + e[i - 1].size;
    }
    return true;
}

bool st_pmtiles_get_directory(st_slice bytes, st_pmtiles_directory *directory, st_error *error) {
    uint64_t count;
    directory->count = 0;
    if (get_varint(&bytes, bytes.size / COLUMNS, &count)) {
        ST_TRY(st_vec_reserve(directory, count));
        if (get_columns(bytes, directory->at, (size_t)count)) {
            directory->count = (size_t)count;
            return true;
        }
    }
    return st_fail(error, ST_ERROR_INPUT,
                   "a directory is damaged, or goes past zoom %d; copy or build it again",
                   ST_ARCHIVE_MAX_ZOOM);
}
