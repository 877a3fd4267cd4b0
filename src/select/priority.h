/* The order in which a user wants features to stay. */
#ifndef ST_SELECT_PRIORITY_H
#define ST_SELECT_PRIORITY_H

#include "select/state.h"

/* Fills `priorities` if the steering gives an order. A set that lacks the attribute, or whose value is not
 * listed, comes last. */
bool st_find_priorities(st_thinning *t);

static inline uint32_t st_priority(const st_thinning *t, const st_feature *feature) {
    if (t->priorities.count)
        return t->priorities.at[feature->attributes];
    return feature->flags & ST_FEATURE_LABEL ? feature->size : 0;
}

#endif
