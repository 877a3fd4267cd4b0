/* The features of one chunk. A parser calls st_batch_begin, gives the attributes and fills `draft` in any
 * order, and calls st_batch_end. Errors name no place: the parser adds it. */
#ifndef ST_READ_BATCH_H
#define ST_READ_BATCH_H

#include "read/shapes/draft.h"
#include "read/sheets.h"

typedef struct st_shaper st_shaper;

/* What the input's options say of one of the file's keys. */
typedef struct {
    uint32_t key; /* in the batch's attributes, or ST_NONE if it is dropped */
    bool is_id;
    uint32_t next; /* the key that followed it last time: a guess that saves a hash look-up */
} st_field;

/* A feature's attributes and layer. */
typedef struct {
    uint32_t pairs_end; /* its pairs start where those of the feature before it end */
    uint32_t layer;     /* in `layers`, or ST_NONE for the sheet's */
} st_batch_links;

typedef struct {
    const st_read_options *options;
    const st_sheet *sheet;
    st_shaper *shaper;

    /* The result. Collecting gives the features their `attributes` and `sheet`. */
    st_features out;
    ST_VEC(st_batch_links) links; /* for each feature */
    ST_VEC(st_attribute) pairs;
    st_dictionary layers;
    st_tally tally;
    st_bytes notes; /* remarks on the sheet, each ended by a zero */
    bool inferred;  /* the file has only text, and the reader chose the types */

    /* The feature being parsed. */
    st_feature feature;
    st_draft draft;
    size_t first_pair;
    uint32_t last_field, layer;
    bool id_from_attribute, bad_id;
    const char *crs; /* as the file names it; NULL for WGS 84 */
    bool rewind;     /* the format does not wind rings as RFC 7946 does */

    st_dictionary file_keys;
    ST_VEC(st_field) fields; /* for each of `file_keys` */
    st_bytes utf8;
} st_batch;

/* Empties a batch, which may be zeroed, and keeps its memory. */
void st_batch_reset(st_batch *batch, const st_read_options *options, const st_sheet *sheet,
                    st_shaper *shaper);

/* Refuses the name of an attribute or layer that is past the limit. */
bool st_batch_check_name(st_slice name, st_error *error);

void st_batch_free(st_batch *batch);

void st_batch_begin(st_batch *batch);

/* Text need not be valid UTF-8: `value` is converted in place. */
bool st_batch_attribute(st_batch *batch, st_slice key, st_value *value, st_error *error);

void st_batch_id(st_batch *batch, st_value id);

/* Makes an attribute's value the feature's id. False if a tile cannot hold it. */
bool st_id_from_attribute(st_feature *feature, st_value value);

/* The layer that the feature asks for. The input's own choice comes first. */
bool st_batch_layer(st_batch *batch, st_slice name, st_error *error);

/* Makes a feature of each kind of part in the draft. */
bool st_batch_end(st_batch *batch, st_error *error);

#endif
