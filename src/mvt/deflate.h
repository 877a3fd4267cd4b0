/* A gzip writer for tiles that are mostly geometry.
 *
 * Such tiles repeat little, so a general compressor spends its time on matches that are not there, and on
 * a code whose description is a sixth of a small tile. This one looks once for each match, writes a single
 * block, and gives a small tile a code that is short to describe. docs/performance.md has the measurement. */
#ifndef ST_MVT_DEFLATE_H
#define ST_MVT_DEFLATE_H

#include "mvt/block.h"

enum { ST_DEFLATE_LARGEST = 1 << 22 };

/* Working memory for one thread; starts zeroed. The output does not depend on what it did before. */
typedef struct {
    uint32_t *seen; /* by hash: `base` plus the place where those bytes last were */
    uint32_t base;
    st_matches matches;
} st_deflater;

/* Replaces the content of `out`. `plain` has at most ST_DEFLATE_LARGEST bytes. */
bool st_deflate_gzip(st_deflater *deflater, st_slice plain, st_bytes *out);

void st_deflater_free(st_deflater *deflater);

#endif
