/* Hashes what one layer draws at one zoom, and adds each hash to the tiles that it reaches.
 *
 * A hash covers all that the cutter reads for its segment, point or square. Whoever makes a tile depend on
 * something more must add that here. */
#ifndef ST_UPDATE_MARKS_H
#define ST_UPDATE_MARKS_H

#include "update/sums.h"

typedef struct {
    const st_layer *layer;
    const uint64_t *identities; /* for each feature */
    const uint8_t *moved;       /* likewise; see st_mark */
    st_zoom zoom;
    st_filter filter;
    uint64_t seed; /* a hash of whatever changes all of the layer's tiles at this zoom */
} st_signer;

/* Runs of the layer, which make up whole arcs. */
typedef struct {
    const st_run *first, *end;
} st_run_range;

/* Adds to `hash` all that st_sign_runs reads at any of a layer's `count` zooms, but the vertices and their
 * tags. Sets `moved` if it meets a feature that has. */
uint64_t st_hash_marks(const st_signer *signers, size_t count, st_run_range runs, uint64_t hash, bool *moved);

/* These append sums, in which a tile may come many times. The second does points and squares. */
bool st_sign_runs(const st_signer *signer, st_run_range runs, st_tile_sums *sums);
bool st_sign_boxes(const st_signer *signer, st_tile_sums *sums);

#endif
