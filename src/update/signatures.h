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
 * Signatures are sums, so only the difference between two builds is ever worked out. The model falls into
 * *parts*: a bundle of arcs, a piece of a long one, or a layer's points and squares at one zoom, with its
 * faces if it is a coverage of small ones. What each part adds to each tile is kept in the memo. The parts
 * that are new are added, those that are gone are taken away, and the tiles where something is left over are
 * stale.
 *
 * A sum cannot tell in which order features are drawn. So st_align finds the features that have moved in
 * that order, and every tile that one of them reaches or fills is stale. */
#ifndef ST_UPDATE_SIGNATURES_H
#define ST_UPDATE_SIGNATURES_H

#include "base/job.h"
#include "base/memo.h"
#include "model/coverage.h"
#include "model/zoom.h"

/* What a build leaves for the next one to compare with. Starts zeroed. */
typedef struct {
    st_u64s parts;      /* their keys in the memo */
    st_u64s identities; /* of all layers' features, in the order of drawing */
} st_signed_tiles;

typedef struct {
    const st_layer *layers;
    size_t layer_count;
    st_coverage *coverages;    /* one for each layer */
    const st_u64s *identities; /* of all layers' features; see identities.h */
    const st_tiling *tiling;
    uint64_t seed; /* a hash of whatever else changes all tiles */
    st_memo *memo;
    const st_signed_tiles *before; /* NULL if there is nothing to compare with */
} st_signing;

/* Fills `now`, and lists in `stale` the tiles that may differ from those of `before`, by zoom and key. That
 * is not `known` if the memo has lost a part. */
bool st_sign_tiles(const st_signing *signing, st_signed_tiles *now, st_tile_ranges *stale, bool *known,
                   const st_job *job, st_error *error);

void st_signed_tiles_free(st_signed_tiles *tiles);

#endif
