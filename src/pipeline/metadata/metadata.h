#ifndef ST_PIPELINE_METADATA_H
#define ST_PIPELINE_METADATA_H

#include "pipeline/state.h"

/* The metadata, once st_build_settle has run, in the form that st_writer_finish takes; NULL for lack of
 * memory. It depends on neither the time, the threads nor the output's name. */
json_t *st_build_metadata(const st_build *build);

/* The metadata's `center`. */
st_center st_build_center(const st_build *build);

#endif
