/* How alike two features are, when nobody has said which attribute the map will show. */
#ifndef ST_SELECT_LIKENESS_H
#define ST_SELECT_LIKENESS_H

#include "select/state.h"

/* Fills `classes`, `measures` and `ranges`, unless they are filled. Two sets of attributes have the same
 * *class* if they agree on every key that has few values, as a zone or a kind of road has. */
bool st_find_classes(st_thinning *t);

/* From 0 for equal sets to 1: the mean over their keys, of numbers relative to the key's range. */
double st_difference(const st_thinning *t, uint32_t one, uint32_t other);

#endif
