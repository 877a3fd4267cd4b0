/* The model as a file, which is mapped into memory and used where it lies. docs/model-file.md has the format.
 *
 * Opening checks the index: all but the points, tags and details. Those are checked a block at a time when
 * they are first needed, so that a shard reads little more than its own part. */
#ifndef ST_MODEL_FILE_H
#define ST_MODEL_FILE_H

#include "base/job.h"
#include "base/outfile.h"
#include "model/layer.h"

/* A zeroed one is empty. */
typedef struct {
    ST_VEC(st_layer) layers;
    st_bytes description; /* JSON that the pipeline stores with it */
    uint64_t fingerprint; /* of all the file's content; 0 without a file */
    st_slice mapping;
    bool owns_selections; /* they are not those of the mapped file */
} st_model;

/* Whether `path` is a model file by its content or, as it may be a damaged one, by its name. */
bool st_model_file_detect(const char *path);

/* Writes to an empty `out`, which the caller commits. */
bool st_model_file_write(const st_model *model, st_outfile *out, const st_job *job, st_error *error);

/* Fills a zeroed `model`, whose arrays are then read-only. The caller frees it, even after a failure. */
bool st_model_file_open(const char *path, st_model *model, st_error *error);

/* Call it before reading a range of the layer's points, tags or details. It verifies their checksums, and
 * that each lies within what its run says, and so in the world. Any thread may call it. It costs next to
 * nothing for a range that has passed before, or a layer that is not in a file. */
bool st_model_file_check(const st_layer *layer, size_t first_point, size_t count, st_error *error);

/* The same for every point. */
bool st_model_file_check_all(const st_model *model, const st_job *job, st_error *error);

/* Empties the layers' selections, so that new ones can be made, even for a mapped file. */
void st_model_drop_selections(st_model *model);

void st_model_free(st_model *model);

#endif
