/* Hashes a build's options and the files that it will read, to compare them with the last build's. */
#ifndef ST_PIPELINE_UPDATE_INPUTS_H
#define ST_PIPELINE_UPDATE_INPUTS_H

#include "pipeline/plan.h"
#include "update/cache.h"

/* Starts zeroed. */
typedef struct {
    st_dictionary paths;
    uint64_t stamp; /* of those files, from before they were hashed */
    bool known;     /* all could be hashed, as a pipe cannot */
} st_hashed_inputs;

/* Sets `options` and `inputs` in `build`, and fills `sheets` as the `contents` of an st_read_cache. */
bool st_hash_inputs(const st_plan *plan, st_file_hasher *hash_files, st_hashed_inputs *inputs,
                    st_cached_build *build, st_pairs *sheets, const st_job *job, st_error *error);

/* Appends a line that counts the files which differ between two builds. */
bool st_describe_inputs(const st_cached_build *before, const st_cached_build *now, st_bytes *text);

/* A hash of the options that bear on the tiles, as st_hash_inputs gives it. It looks at no file. */
uint64_t st_hash_options(const st_plan *plan);

#endif
