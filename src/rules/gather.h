/* Moving features between layers. */
#ifndef ST_RULES_GATHER_H
#define ST_RULES_GATHER_H

#include "base/error.h"
#include "model/features.h"

/* The features of `to` from `first` on still number their paths as `from` does. This appends those paths and
 * their points to `to`, and renumbers them. With `consume`, it may take over the arrays of `from`, which the
 * caller then only frees. */
bool st_gather_geometry(st_features *to, size_t first, st_features *from, bool consume, st_error *error);

/* Replaces the features, paths and points of `layer` with those of `with`, which is left empty. */
void st_replace_geometry(st_features *layer, st_features *with);

#endif
