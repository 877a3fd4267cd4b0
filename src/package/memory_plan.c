#include "package/memory_plan.h"

#include "base/spill/memory.h"

enum {
    PROCESS = 10 << 20,    /* the program, its libraries and small buffers */
    INPUT = 512 << 10,     /* what an open input takes at least: a connection, its metadata and a tile */
    LEAST_WORK = 14 << 20, /* what is divided below */
    THREAD = 2 << 20,      /* a compressor and a stack */
    MAX_BATCH = 8 << 20,
    MAX_READER = 8 << 20,
    MIN_READER = 64 << 10,
};

/* The writer gets three eighths, decoding a quarter, and the readers, the batch and the threads an eighth
 * each. The batch counts twice, as what waits and what is made of it. */
bool st_memory_plan_make(st_package_limits limits, size_t inputs, unsigned threads, st_memory_plan *plan,
                         st_error *error) {
    uint64_t fixed = PROCESS + (uint64_t)inputs * INPUT, least = fixed + LEAST_WORK;
    least += -least % (1 << 20); /* whole megabytes, to tell the user */
    if (limits.memory && limits.memory < least)
        return st_fail(error, ST_ERROR_USAGE, "--memory is too small to work in; give at least %s",
                       st_size_format(least).text);
    uint64_t memory =
        limits.memory ? limits.memory : ST_MAX(st_memory_default(st_memory_limits_read("")), least);
    size_t eighth = (size_t)(ST_MIN(memory - fixed, SIZE_MAX) / 8);
    *plan = (st_memory_plan){
        .reader = {.memory = ST_MIN(eighth / inputs + MIN_READER, MAX_READER), .snapshot = true},
        .writer = {.memory = 3 * eighth, .temp_folder = limits.temp_folder},
        .batch = ST_MIN(eighth / 4, MAX_BATCH),
        .decoding = 2 * eighth,
        .threads = (unsigned)ST_MAX(ST_MIN(threads, eighth / THREAD), 1),
    };
    return true;
}
