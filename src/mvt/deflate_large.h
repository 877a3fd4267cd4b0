/* A gzip writer for tiles so large that one thread would hold up the rest.
 *
 * The tile is cut into pieces, which the calling thread pool compress side by side. Each may refer back
 * into the one before it, and the output does not depend on the number of threads. */
#ifndef ST_MVT_DEFLATE_LARGE_H
#define ST_MVT_DEFLATE_LARGE_H

#include "base/vec.h"

enum { ST_DEFLATE_PIECE = 128 << 10 };

/* Replaces the content of `out`. `plain` is not empty. */
bool st_deflate_large(st_slice plain, st_bytes *out);

#endif
