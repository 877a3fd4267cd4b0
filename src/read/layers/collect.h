/* Adds batches to their layers, in five steps. Those in capitals take the batches in order, one at a time, so
 * that numbers do not depend on the threads. The others run in parallel and do most of the work.
 *
 *   list    hashes the batch's distinct keys and values
 *   NUMBER  finds the layers, and adds the keys and values to their dictionaries
 *   sort    makes and hashes each feature's set of attributes
 *   PLACE   adds the sets to the dictionaries, and reserves room in the layers' arrays
 *   copy    copies features, paths and points there
 */
#ifndef ST_READ_COLLECT_H
#define ST_READ_COLLECT_H

#include "read/layers/batch.h"
#include "read/layers/schema.h"

#include <pthread.h>

/* A key, value or set to look up in a layer's dictionary. The look-up renumbers it from the batch's to that.
 */
typedef struct {
    uint32_t number, hash;
    uint32_t run;
} st_lookup;

typedef ST_VEC(st_lookup) st_lookups;

/* Consecutive features of one layer, and where they go in its arrays. */
typedef struct {
    uint32_t first, end;
    st_features *layer;
    size_t feature, path, point;
    bool has_source;
} st_feature_run;

/* A batch that is being collected. Starts zeroed; its memory is reused for later batches. */
typedef struct {
    st_batch batch;
    uint32_t sheet;
    ST_VEC(st_feature_run) runs;
    st_lookups keys, values;
    ST_VEC(st_field_use) uses; /* for each of `keys`, if schemas are gathered */
    unsigned kinds;            /* likewise, as in st_sheet */
    st_lookups sets;           /* one for each feature */
    st_u32s set_sizes;         /* in bytes; ST_NONE if the set is that of the feature before */
    st_u32s latest;            /* for each of the batch's keys and values, its last look-up */
} st_pending;

typedef struct {
    st_reading *reading;
    st_dictionary names;       /* of its layers */
    st_spellings file_keys;    /* all that were met, kept or not */
    bool gathers_schemas;      /* set it beforehand; a single sheet needs none */
    ST_VEC(st_schema) schemas; /* one for each layer, if so */
    st_u32s layers;            /* for each that the batch names, and then for the sheet's */

    pthread_mutex_t lock; /* with the next three, stops arrays from growing during a copy */
    pthread_cond_t changed;
    unsigned copying;
    bool growing;
} st_collector;

#define ST_COLLECTOR(into)                                                                                   \
    { .reading = (into), .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER }

/* These overwrite the batch; reset it before reuse. */
bool st_collect_list(const st_collector *collector, st_pending *pending);
bool st_collect_number(st_collector *collector, st_pending *pending, st_error *error);
bool st_collect_sort(st_pending *pending);
bool st_collect_place(st_collector *collector, st_pending *pending, st_error *error);
void st_collect_copy(st_collector *collector, const st_pending *pending);

/* Notes each attribute that the sheet's options ask for and no feature had, once. Tells `hints` if the sheet
 * ignores case, and such a name stands for two fields. */
bool st_collect_check_names(st_collector *collector, const st_sheet *sheet, st_hints *hints);

void st_pending_free(st_pending *pending);
void st_collector_free(st_collector *collector);

/* The half of st_collect_place that makes room for the features, paths and points. */
bool st_collect_make_room(st_collector *collector, st_pending *pending, st_error *error);

#endif
