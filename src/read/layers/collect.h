/* Adds batches to their layers, in five steps. Those that must take the batches in order only look up what
 * has been hashed for them, and make room.
 *
 *   list   ->  NUMBER  ->  sort   ->  PLACE  ->  copy            the steps in capitals go in order
 *   the distinct keys      each feature's set    the arrays
 *   and values             of attributes
 */
#ifndef ST_READ_COLLECT_H
#define ST_READ_COLLECT_H

#include "read/layers/batch.h"

#include <pthread.h>

/* A key, value or set. Its `number` is the batch's at first, and then the layer's. */
typedef struct {
    uint32_t number, hash;
    uint32_t run;
} st_lookup;

typedef ST_VEC(st_lookup) st_lookups;

/* Features in a row that are of one layer, and where they go in it. */
typedef struct {
    uint32_t first, end;
    st_features *layer;
    size_t feature, path, point;
    bool has_source;
} st_feature_run;

/* A batch, with what is known of it so far. Starts zeroed, and keeps its memory for the next. */
typedef struct {
    st_batch batch;
    uint32_t sheet;
    ST_VEC(st_feature_run) runs;
    st_lookups keys, values;
    st_lookups sets; /* one for each feature; at first its number is its size in bytes */
    st_u32s latest;  /* for each of the batch's keys and values, its last look-up */
} st_delivery;

typedef struct {
    st_reading *reading;
    st_dictionary names;     /* of its layers */
    st_dictionary file_keys; /* all that were met, kept or not */
    st_u32s layers;          /* for each that the batch names, and then for the sheet's */

    pthread_mutex_t lock; /* with what follows, keeps arrays from moving while they are copied to */
    pthread_cond_t changed;
    unsigned copying;
    bool growing;
} st_collector;

#define ST_COLLECTOR(into)                                                                                   \
    { .reading = (into), .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER }

/* They spoil the batch. */
bool st_collect_list(st_delivery *delivery);
bool st_collect_number(st_collector *collector, st_delivery *delivery, st_error *error);
bool st_collect_sort(st_delivery *delivery);
bool st_collect_place(st_collector *collector, st_delivery *delivery, st_error *error);
void st_collect_copy(st_collector *collector, const st_delivery *delivery);

/* Notes each attribute that the input's options ask for and no feature had, once. */
bool st_collect_note_absent(st_collector *collector, const st_input *input);

void st_delivery_free(st_delivery *delivery);
void st_collector_free(st_collector *collector);

/* The half of st_collect_place that makes room for the features, paths and points. */
bool st_collect_make_room(st_collector *collector, st_delivery *delivery, st_error *error);

#endif
