/* Where a tile is. y counts from the north. */
#ifndef ST_ARCHIVE_ADDRESS_H
#define ST_ARCHIVE_ADDRESS_H

#include "base/vec.h"

/* Other tools' archives may go deeper than a build does. */
enum { ST_ARCHIVE_MAX_ZOOM = 29 };

typedef struct {
    unsigned z;
    uint32_t x, y;
} st_address;

/* A rectangle of one zoom's tiles, edges included. */
typedef struct {
    unsigned z;
    uint32_t min_x, min_y, max_x, max_y;
} st_window;

/* How a tileset is stored. */
typedef enum {
    ST_CONTAINER_BY_NAME,
    ST_CONTAINER_MBTILES,
    ST_CONTAINER_PMTILES,
    ST_CONTAINER_DIRECTORY
} st_container;

#define ST_ADDRESS_FORMAT "%u/%u/%u"
#define ST_ADDRESS_PARTS(a) (a).z, (unsigned)(a).x, (unsigned)(a).y

static inline bool st_address_valid(st_address a) {
    return a.z <= ST_ARCHIVE_MAX_ZOOM && !((a.x | a.y) >> a.z);
}

/* Turns y into a row counted from the south, and back. */
static inline uint32_t st_flip(unsigned z, uint32_t y) {
    return (1U << z) - 1 - y;
}

/* A number that sorts addresses by zoom, then x, then y falling. */
static inline uint64_t st_address_key(st_address a) {
    return ((uint64_t)a.z << ST_ARCHIVE_MAX_ZOOM | a.x) << ST_ARCHIVE_MAX_ZOOM | st_flip(a.z, a.y);
}

static inline st_address st_address_of_key(uint64_t key) {
    const uint32_t mask = (1U << ST_ARCHIVE_MAX_ZOOM) - 1;
    unsigned z = (unsigned)ST_MIN(key >> 2 * ST_ARCHIVE_MAX_ZOOM, ST_ARCHIVE_MAX_ZOOM);
    return (st_address){z, (uint32_t)(key >> ST_ARCHIVE_MAX_ZOOM) & mask, st_flip(z, (uint32_t)key & mask)};
}

#endif
