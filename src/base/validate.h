/* Checks the numbers that users give in flags, configuration files and the C interface. */
#ifndef ST_BASE_VALIDATE_H
#define ST_BASE_VALIDATE_H

#include "base/error.h"

#include <stdint.h>

/* Each sets `value` only if all of `text` is a decimal number from `least` to `most`. Otherwise the error is
 * one of usage, and names the option as `dashes` and then `name`. */
bool st_validate_whole(const char *dashes, const char *name, const char *text, uint64_t least, uint64_t most,
                       uint64_t *value, st_error *error);
bool st_validate_real(const char *dashes, const char *name, const char *text, double least, double most,
                      double *value, st_error *error);

#endif
