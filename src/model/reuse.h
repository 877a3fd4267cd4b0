/* What lets selection and its trials take most of their work on a coverage from the last build. */
#ifndef ST_MODEL_REUSE_H
#define ST_MODEL_REUSE_H

#include "base/memo.h"
#include "model/coverage.h"

/* How much was taken from the last build. */
typedef struct {
    _Atomic uint64_t settled; /* features that seaming did not search */
    _Atomic uint64_t turns;   /* choices of a neighbour to merge with */
    _Atomic uint64_t figures; /* polygons in the tiles that were tried */
} st_reuse_counts;

typedef struct {
    st_memo *memo;
    st_coverage *coverages;         /* one for each layer */
    const uint64_t *identities;     /* for the features of all layers: hashes of their ids and attributes */
    const uint64_t *first_features; /* for each layer, where its own start among those */
    const st_fit_history *history;  /* of the selection in progress */
    st_reuse_counts *counts;
    bool keeps_output; /* so of a tile that is as it was, only the size is needed */
} st_reuse;

/* NULL if there is no reuse, or the layer is no coverage. */
static inline st_coverage *st_reused_coverage(const st_reuse *reuse, size_t layer) {
    return reuse && reuse->coverages[layer].layer ? &reuse->coverages[layer] : NULL;
}

#endif
