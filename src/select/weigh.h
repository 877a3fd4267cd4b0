/* Adds up the loads of items by tile. Most add to the same few tiles as those just before them, so their
 * loads are first summed in a cache. */
#ifndef ST_SELECT_WEIGH_H
#define ST_SELECT_WEIGH_H

#include "select/load.h"

enum { ST_CACHED_LOADS = 1 << 11, ST_SEEN_BITS = 10 };

/* Set the first four members, and leave the rest zeroed. The caller frees `loads`. */
typedef struct {
    const st_thinning *thinning;
    bool everything;
    uint32_t pool;        /* of the points, faces or specks in hand */
    float cells_a_unit;   /* of the layer's grid, for each world unit */
    st_tile_loads loads;  /* what has left the cache */
    size_t combined;      /* how many those were when they were last added up */
    st_tile_load *latest; /* in the cache, or NULL */
    st_box inside;        /* what lies in it reaches only the tile of `latest` */
    uint64_t latest_key;  /* of that tile, which may lie beyond ±180° */
    st_tile_load cache[ST_CACHED_LOADS];
    uint16_t used[ST_CACHED_LOADS]; /* its slots that hold a load */
    size_t used_count;
    uint64_t seen[1 << ST_SEEN_BITS]; /* hashes of the wide features and tiles that were counted last */
    bool has_seen;
} st_weigher;

/* Each adds the items `first` to `end` - 1 of the pool, or of the layer's live arcs. */
typedef bool st_weigh_fn(st_weigher *weigher, size_t first, size_t end);
st_weigh_fn st_weigh_points, st_weigh_faces, st_weigh_specks, st_weigh_arcs;

/* Appends what has been added to `loads`, and starts afresh. */
bool st_weigher_flush(st_weigher *weigher, uint32_t block, st_tile_loads *loads);

#endif
