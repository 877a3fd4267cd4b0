#include "mvt/deflate.h"

#include "base/error.h"

#include <string.h>

enum { HASH_BITS = 12, WINDOW = ST_DEFLATE_WINDOW, SHORTEST_MATCH = 5 };

static uint64_t load(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Each tile moves `base` on by more than a window, which makes old entries too distant to match. So the table
 * is cleared only when `base` nears overflow. */
static bool make_ready(st_deflater *d, size_t size) {
    if (!d->seen || d->base > UINT32_MAX - 2 * ST_DEFLATE_LARGEST) {
        free(d->seen);
        d->seen = calloc(1 << HASH_BITS, sizeof *d->seen);
        d->base = WINDOW + 1;
    }
    d->matches.count = 0;
    return d->seen && st_vec_reserve(&d->matches, size / SHORTEST_MATCH + 1);
}

/* Ends the list with a match of no length at the end of the input. */
static void find_matches(st_deflater *d, const uint8_t *in, uint32_t size) {
    uint32_t *seen = d->seen, base = d->base;
    st_match *match = d->matches.at;
    for (uint32_t at = 0; at + 8 <= size;) {
        uint64_t start = load(in + at) << (64 - 8 * SHORTEST_MATCH);
        uint32_t *slot = &seen[start * 0x9e3779b97f4a7c15U >> (64 - HASH_BITS)], distance = base + at - *slot;
        *slot = base + at;
        uint32_t near = distance <= WINDOW;
        if (((load(in + at - (distance & -near)) << (64 - 8 * SHORTEST_MATCH)) ^ start) | !near) {
            at++;
            continue;
        }
        uint32_t length = SHORTEST_MATCH, most = ST_MIN(size - at, ST_LONGEST_MATCH);
        while (length < most && in[at + length] == in[at + length - distance])
            length++;
        *match++ = (st_match){at, (uint16_t)length, (uint16_t)distance};
        at += length;
    }
    *match++ = (st_match){size, 0, 0};
    d->matches.count = (size_t)(match - d->matches.at);
    d->base += size + WINDOW + 1;
}

bool st_deflate_gzip(st_deflater *d, st_slice plain, st_bytes *out) {
    assert(plain.size <= ST_DEFLATE_LARGEST);
    ST_TRY(make_ready(d, plain.size));
    find_matches(d, plain.at, (uint32_t)plain.size);
    return st_block_write_gzip(plain, d->matches.at, out);
}

void st_deflater_free(st_deflater *deflater) {
    free(deflater->seen);
    st_vec_free(&deflater->matches);
}
