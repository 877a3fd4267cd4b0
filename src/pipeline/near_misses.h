/* Near misses as a GeoJSON FeatureCollection: a line across each gap. */
#ifndef ST_PIPELINE_NEAR_MISSES_H
#define ST_PIPELINE_NEAR_MISSES_H

#include "base/outfile.h"
#include "read/read.h"
#include "seam/seam.h"

bool st_near_misses_begin(st_outfile *out, st_error *error);

/* Writes those of one layer. `written` counts them through the file. */
bool st_near_misses_add(st_outfile *out, const st_reading *reading, const st_features *features,
                        const st_seam_report *report, uint64_t *written, st_error *error);

bool st_near_misses_end(st_outfile *out, st_error *error);

/* A round tolerance that joins a gap of `metres`. */
double st_tolerance_for(double metres);

#endif
