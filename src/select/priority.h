/* The order in which a user wants features to stay. */
#ifndef ST_SELECT_PRIORITY_H
#define ST_SELECT_PRIORITY_H

#include "select/state.h"

/* Fills `priorities` if the steering gives an order. A set that lacks the attribute, or whose value is not
 * listed, comes last. */
bool st_find_priorities(st_thinning *t);

static inline uint32_t st_set_priority(const st_thinning *t, uint32_t set) {
    return t->priorities.count ? t->priorities.at[set] : 0;
}

/* Without an order, a label counts by the size of what it names. */
static inline uint32_t st_priority(const st_thinning *t, const st_feature *feature) {
    return !t->priorities.count && feature->flags & ST_FEATURE_LABEL
               ? feature->size
               : st_set_priority(t, feature->attributes);
}

#endif
