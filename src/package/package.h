/* Makes one archive out of others: a part of one, or the whole of several. */
#ifndef ST_PACKAGE_PACKAGE_H
#define ST_PACKAGE_PACKAGE_H

#include "base/job.h"
#include "base/vec.h"

/* The member of a shard's metadata that reads "I/N/FINGERPRINT". */
#define ST_SHARD_MEMBER "seamtile_shard"

/* Starts zeroed. The caller frees `warnings`, even after a failure. */
typedef struct {
    uint64_t tiles, bytes;
    uint64_t distinct_bytes; /* counted only in a dry run */
    unsigned minzoom, maxzoom;
    uint64_t combined;        /* addresses that several inputs had */
    uint64_t repeated_layers; /* those that were alike in two inputs' tiles, and were kept once */
    st_bytes warnings;        /* lines of text */
} st_package_report;

typedef struct {
    uint64_t memory;         /* a bound on the process's resident size; 0 for what the machine allows */
    const char *temp_folder; /* NULL for the one that holds the output */
} st_package_limits;

typedef struct {
    const char *input;
    const char *output; /* NULL for a dry run */
    bool force;
    const double *box;  /* west, south, east and north, or NULL */
    const char *region; /* a file of geometry, or NULL */
    unsigned minzoom, maxzoom;
    st_package_limits limits;
} st_extract_options;

bool st_extract(const st_extract_options *options, const st_job *job, st_package_report *report,
                st_error *error);

typedef struct {
    const char *const *inputs;
    size_t input_count;
    const char *output;
    bool force;
    const char *name, *description, *attribution; /* NULL to take the inputs' */
    st_package_limits limits;
} st_merge_options;

bool st_merge(const st_merge_options *options, const st_job *job, st_package_report *report, st_error *error);

#endif
