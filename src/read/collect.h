/* Adds batches to their layers. This is the serial part of reading: it copies arrays, and looks up each of a
 * batch's distinct keys and values once. */
#ifndef ST_READ_COLLECT_H
#define ST_READ_COLLECT_H

#include "read/batch.h"

/* A batch's key or value, as numbered in the layer that last used it. */
typedef struct {
    uint32_t layer, number;
} st_renumbered;

typedef ST_VEC(st_renumbered) st_renumbering;

typedef struct {
    st_reading *reading;
    st_dictionary names;     /* of its layers */
    st_dictionary file_keys; /* all that were met, kept or not */
    st_renumbering keys, values;
    st_u32s layers; /* for each that the batch names, and then for the sheet's */
} st_collector;

/* Spoils the batch. */
bool st_collect(st_collector *collector, st_batch *batch, uint32_t sheet, st_error *error);

/* Notes each attribute that the input's options ask for and no feature had, once. */
bool st_collect_note_absent(st_collector *collector, const st_input *input);

void st_collector_free(st_collector *collector);

#endif
