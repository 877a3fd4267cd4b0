/* Near misses as GeoJSON: a line across each gap. */
#ifndef ST_PIPELINE_NEAR_MISSES_H
#define ST_PIPELINE_NEAR_MISSES_H

#include "read/read.h"
#include "seam/seam.h"
#include "write/geojson.h"

/* Writes those of one layer. */
bool st_near_misses_write(st_geojson *json, const st_reading *reading, const st_features *features,
                          const st_seam_report *report);

/* A round tolerance that joins a gap of `metres`. */
double st_tolerance_for(double metres);

#endif
