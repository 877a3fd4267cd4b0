/* Gives the features that stay the sums of those that have left into them. */
#ifndef ST_SELECT_SUMS_H
#define ST_SELECT_SUMS_H

#include "select/state.h"

/* Replaces this zoom's sums in the layer's selection. Each feature of the source counts once: in itself if
 * any part of it is drawn, and else in the feature that stands for its first part. Lines have no sums. */
bool st_add_sums(st_thinning *t);

#endif
