/* Makes every polygon valid, before arcs are cut from it. */
#ifndef ST_TOPOLOGY_REPAIR_H
#define ST_TOPOLOGY_REPAIR_H

#include "base/job.h"
#include "model/features.h"

/* Numbers of features. One polygon may have several faults. */
typedef struct {
    uint64_t repaired; /* polygons with any of the next three */
    uint64_t tangled;  /* bow ties, spikes, and rings that overlap or are wrongly nested */
    uint64_t repeated; /* a point twice in a row */
    uint64_t unclosed;
    uint64_t collapsed; /* polygons without area and lines without length; they are left with no paths */
} st_repair_report;

/* Removes repeated points, unites assembled polygons, untangles invalid ones, and winds shells clockwise.
 * Features keep their numbers. Adds to `report`. */
bool st_repair(st_features *features, const st_job *job, st_repair_report *report, st_error *error);

#endif
