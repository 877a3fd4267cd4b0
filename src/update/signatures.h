/* Tells which tiles differ between two builds, without cutting any.
 *
 * A tile's bytes follow from what it shows, so each thing that a zoom draws adds a hash of itself to the
 * tiles that it reaches. A polygon also reaches the tiles that lie wholly inside it. Those are too many to
 * list, so an edge adds or takes away the polygon's hash for all the rest of its column:
 *
 *      north        |           |     A tile's *signature* is its own sum, and that of the fills at and
 *        ^       ---+-----------+--   south of it. Tiles with the same signature in two builds are equal.
 *        |       -p |  inside p |
 *        |       +p |___________|
 *
 * A sum cannot tell in which order features are drawn. So identities.h finds the features that have moved in
 * that order, and every tile that one of them reaches or fills is stale. */
#ifndef ST_UPDATE_SIGNATURES_H
#define ST_UPDATE_SIGNATURES_H

#include "base/job.h"
#include "model/zoom.h"

typedef struct {
    uint64_t tile; /* an st_tile_key */
    uint64_t own;  /* the sum of what reaches its frame */
    uint64_t fill; /* what it adds to the fill of itself and of all tiles north of it */
} st_signature;

/* In order of their tiles. */
typedef ST_VEC(st_signature) st_signatures;

/* What a build leaves for the next one to compare with. Starts zeroed. */
typedef struct {
    st_signatures zooms[ST_MAX_ZOOM + 1];
    st_u64s identities; /* of all layers' features, in order */
} st_signed_tiles;

typedef struct {
    const st_layer *layers;
    size_t layer_count;
    const st_tiling *tiling;
    uint64_t seed; /* a hash of whatever else changes all tiles */
} st_signing;

/* Fills `now`, and lists in `stale` the tiles that may differ from those of `before`, by zoom and key. */
bool st_sign_tiles(const st_signing *signing, const st_signed_tiles *before, st_signed_tiles *now,
                   st_tile_ranges *stale, const st_job *job, st_error *error);

void st_signed_tiles_free(st_signed_tiles *tiles);

#endif
