#ifndef ST_SERVE_SURVEY_H
#define ST_SERVE_SURVEY_H

#include "archive/archive.h"

/* TileJSON's `vector_layers`, as far as the first few tiles of the lowest and the top zoom show them. Tiles
 * that cannot be read are passed over. Gives a new reference, or NULL for lack of memory. */
json_t *st_survey_layers(st_archive *archive, unsigned top_zoom);

#endif
