/* Divides --memory among the parts of a build. */
#ifndef ST_PIPELINE_MEMORY_H
#define ST_PIPELINE_MEMORY_H

#include "base/spill/pager.h"
#include "pipeline/build.h"
#include "pipeline/plan.h"

typedef struct {
    uint64_t bound;
    size_t writer;   /* the archive writer's share */
    st_pager *pager; /* NULL if the calling thread had one already, which then serves */
} st_build_memory;

/* Refuses a bound that is too small, lowers `threads` to as many as fit, and starts the pager. */
bool st_build_memory_start(st_build_memory *memory, const st_plan *plan, unsigned *threads, st_error *error);

/* Call it once all is freed but the report. It explains a failed allocation, or else adds to the summary what
 * was paged, and stops the pager. */
void st_build_memory_stop(st_build_memory *memory, bool succeeded, st_build_report *report, st_error *error);

#endif
