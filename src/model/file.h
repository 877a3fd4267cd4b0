/* The model as a file, which is mapped into memory and used where it lies. docs/model-file.md has the format.
 *
 * Opening checks little more than the header and the layers' records. Before anything else is read, either
 * all of the file must be checked, or that item (validate.h). So a shard reads little more than its own part.
 */
#ifndef ST_MODEL_FILE_H
#define ST_MODEL_FILE_H

#include "base/job.h"
#include "base/outfile.h"
#include "model/layer.h"

typedef struct st_model_index st_model_index;

/* A zeroed one is empty. */
typedef struct {
    ST_VEC(st_layer) layers;
    st_bytes description; /* JSON that the pipeline stores with it */
    st_bytes summary;     /* what the cutter stores with it, to plan without reading the layers */
    st_bytes overview;    /* likewise, some finished tiles; in a file they are not checked on opening */
    uint64_t fingerprint; /* of all the file's content; 0 without a file */
    st_slice mapping;
    st_model_index *index;
    bool owns_selections; /* they are not those of the mapped file */
} st_model;

/* Whether `path` is a model file by its content or, as it may be a damaged one, by its name. */
bool st_model_file_detect(const char *path);

/* Writes to an empty `out`, which the caller commits. The model's points, tags and details are lost as they
 * are written, so that it and the file's cached pages do not both take memory. */
bool st_model_file_write(st_model *model, st_outfile *out, const st_job *job, st_error *error);

/* Fills a zeroed `model`, whose arrays are then read-only. The caller frees it, even after a failure. */
bool st_model_file_open(const char *path, st_model *model, st_error *error);

/* Verifies every checksum, and validates every item. It does nothing the second time, or without a file. */
bool st_model_file_check_all(const st_model *model, const st_job *job, st_error *error);

/* Whether that has been done, or the layer is not in a file. */
bool st_model_file_is_checked(const st_layer *layer);

/* Verifies the checksums of a valid run's points, tags and details, and that they lie within what the run
 * says, and so in the world. Any thread may call it. */
bool st_model_file_check_points(const st_layer *layer, const st_run *run, st_error *error);

/* Fails with the message that the layer's file is damaged. `fault` says how. */
bool st_model_file_fail(const st_layer *layer, const char *fault, st_error *error);

/* How much of the file's index has been read, from 0 to 1. */
double st_model_file_share_read(const st_model *model);

/* Empties the layers' selections, so that new ones can be made, even for a mapped file. */
void st_model_drop_selections(st_model *model);

void st_model_free(st_model *model);

#endif
