/* Hashes what one layer draws at one zoom, and adds each hash to the tiles that it reaches.
 *
 * A hash covers all that the cutter reads for its segment, point or square. Whoever makes a tile depend on
 * something more must add that here, and to the digests of model/coverage.c. */
#ifndef ST_UPDATE_MARKS_H
#define ST_UPDATE_MARKS_H

#include "model/bundles.h"
#include "model/coverage.h"
#include "update/sums.h"

typedef struct {
    const st_layer *layer;
    const uint64_t *identities; /* for each feature */
    const uint8_t *moved;       /* likewise; see st_mark */
    st_zoom zoom;
    st_filter filter;
    uint64_t seed; /* a hash of whatever changes all of the layer's tiles at this zoom */
} st_signer;

/* A hash of all that st_sign_bundle reads at any of a layer's `count` zooms. Sets `moved` if it meets a
 * feature that has. */
uint64_t st_hash_bundle(const st_signer *signers, size_t count, const st_bundle *bundle, bool *moved);

/* These append sums, in which a tile may come many times. The first does the segments that end in a bundle or
 * piece, and the second points and squares. */
bool st_sign_bundle(const st_signer *signer, const st_bundle *bundle, st_tile_sums *sums);
bool st_sign_boxes(const st_signer *signer, st_tile_sums *sums);

/* Does a coverage's faces by their boxes, in place of its bundles. It has followed the signer's zoom. */
bool st_sign_faces(const st_signer *signer, const st_coverage *coverage, st_tile_sums *sums);

#endif
