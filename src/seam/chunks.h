/* Divides a layer's features into chunks, each of one sheet. Where one ends depends only on the features
 * there, so an edit leaves the others as they were. */
#ifndef ST_SEAM_CHUNKS_H
#define ST_SEAM_CHUNKS_H

#include "seam/seaming.h"

/* Starts zeroed. Each array has an item for each chunk. */
typedef struct {
    st_u32s ends;         /* in the features */
    st_u64s hashes;       /* of all that seaming reads of it, and of its sheet's first chunk */
    ST_VEC(st_box) boxes; /* grown by as far as seaming looks */
} st_chunks;

/* It lists none if the sheets are mixed. */
bool st_seam_list_chunks(const st_seaming *s, st_chunks *chunks);

/* Appends a chunk's features and geometry to `copy`. */
bool st_seam_copy_chunk(const st_features *layer, const st_chunks *chunks, size_t chunk, st_features *copy);

void st_chunks_free(st_chunks *chunks);

#endif
