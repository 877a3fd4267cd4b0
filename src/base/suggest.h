#ifndef ST_BASE_SUGGEST_H
#define ST_BASE_SUGGEST_H

#include "base/dictionary.h"

enum { ST_SUGGESTION_BYTES = 64 };

/* The name nearest in spelling to `word`, or NULL if `count` is 0. */
const char *st_suggest(const char *word, const char *const *names, size_t count);

/* The same among the entries of a dictionary. Copies the start of the nearest, or nothing if there is none.
 */
void st_suggest_entry(const char *word, const st_dictionary *names, char nearest[ST_SUGGESTION_BYTES]);

#endif
