#ifndef ST_BASE_QUOTE_H
#define ST_BASE_QUOTE_H

#include "base/vec.h"

/* Appends `text` as a JSON string. With `sanitise` it is also safe inside an HTML script, and each byte that
 * is not UTF-8 becomes U+FFFD. */
bool st_quote_json(st_bytes *out, st_slice text, bool sanitise);

#endif
