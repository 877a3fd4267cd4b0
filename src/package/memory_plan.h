/* Divides the memory of an extract or a merge among its parts. */
#ifndef ST_PACKAGE_MEMORY_PLAN_H
#define ST_PACKAGE_MEMORY_PLAN_H

#include "archive/archive.h"
#include "archive/writer.h"
#include "package/package.h"

typedef struct {
    st_archive_options reader; /* of each input */
    st_writer_options writer;  /* but for `force` and `job` */
    size_t batch;              /* bytes of tiles that wait to be combined or compressed */
    size_t decoding;           /* for all threads that do that */
    unsigned threads;
} st_memory_plan;

/* Refuses a bound that is too small, and names the least that would do. */
bool st_memory_plan_make(st_package_limits limits, size_t inputs, unsigned threads, st_memory_plan *plan,
                         st_error *error);

#endif
