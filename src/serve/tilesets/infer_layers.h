#ifndef ST_SERVE_INFER_LAYERS_H
#define ST_SERVE_INFER_LAYERS_H

#include "archive/archive.h"

/* TileJSON's `vector_layers`, as far as the first few tiles of the lowest and the maximum zoom show them.
 * Tiles that cannot be read are passed over. Gives a new reference, or NULL for lack of memory. */
json_t *st_infer_layers(st_archive *archive, unsigned max_zoom);

#endif
