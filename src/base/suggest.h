#ifndef ST_BASE_SUGGEST_H
#define ST_BASE_SUGGEST_H

#include <stddef.h>

/* The name nearest in spelling to `word`, or NULL if `count` is 0. */
const char *st_suggest(const char *word, const char *const *names, size_t count);

#endif
