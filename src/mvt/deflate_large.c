/* A tile's features are short records, much alike, so many matches are barely worth their bits. A byte is
 * tried against the last place that began with the same four, and the last few that began with the same
 * seven. The match that saves most is taken, unless the next byte starts a better one. */
#include "mvt/deflate_large.h"

#include "base/parallel.h"
#include "mvt/block.h"

#include <string.h>

enum {
    HASH_BITS = 15,
    WINDOW = ST_DEFLATE_WINDOW,
    SHORT_PREFIX = 4,
    LONG_PREFIX = 7,
    DEPTH = 4,
    LONG_ENOUGH = 32
};
enum { BYTE_BITS = 6, MATCH_BITS = 8 }; /* about what each costs, apart from the match's distance */

/* Places count from `text`. The tables hold their low bits, so a stale entry names a place that fails to
 * match. */
typedef struct {
    const uint8_t *text; /* up to WINDOW bytes before the piece */
    uint32_t end;        /* of the matches; a word can be read there */
    uint32_t entered;
    uint16_t last_short[1 << HASH_BITS], last_long[1 << HASH_BITS];
    uint16_t before[WINDOW]; /* by place: the last with its long prefix */
    st_match matches[ST_DEFLATE_PIECE / SHORT_PREFIX + 1];
} finder;

/* The bits saved << 32 | length << 16 | distance; so the greatest is the best. */
typedef int64_t offer;

static inline uint64_t word_at(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static inline size_t hash_of(uint64_t word, int prefix) {
    return (size_t)((word << (64 - 8 * prefix)) * 0x9e3779b97f4a7c15U >> (64 - HASH_BITS));
}

/* Notes the places up to and with `at`, and returns the last before it with its short prefix. */
static inline uint16_t enter(finder *f, uint32_t at) {
    uint16_t last = 0;
    for (uint32_t i = f->entered; i <= at; i++) {
        uint64_t word = word_at(f->text + i);
        last = f->last_short[hash_of(word, SHORT_PREFIX)];
        f->before[i % WINDOW] = f->last_long[hash_of(word, LONG_PREFIX)];
        f->last_short[hash_of(word, SHORT_PREFIX)] = f->last_long[hash_of(word, LONG_PREFIX)] = (uint16_t)i;
    }
    f->entered = at + 1;
    return last;
}

static inline offer try_place(const finder *f, uint32_t at, uint16_t place) {
    uint32_t distance = (at - place - 1) % WINDOW + 1, most = ST_MIN(f->end - at, ST_LONGEST_MATCH),
             length = 0;
    const uint8_t *here = f->text + at;
    uint64_t differences;
    while (!(differences = word_at(here + length) ^ word_at(here + length - distance)) && length + 8 < most)
        length += 8;
    length += differences ? (uint32_t)__builtin_ctzll(differences) / 8 : 8;
    length = ST_MIN(length, most);
    int64_t saving = (int64_t)length * BYTE_BITS - MATCH_BITS - (31 - __builtin_clz(distance));
    return length < SHORT_PREFIX ? 0 : saving * (1LL << 32) + (length << 16 | distance);
}

static inline uint32_t length_of(offer o) {
    return (uint32_t)o >> 16;
}

static inline offer find(finder *f, uint32_t at) {
    offer best = try_place(f, at, enter(f, at));
    if (!best)
        return 0;
    uint16_t place = (uint16_t)at;
    for (int depth = 0; depth < DEPTH; depth++) {
        place = f->before[place % WINDOW];
        offer next = try_place(f, at, place);
        best = ST_MAX(best, next);
        if (length_of(next) < LONG_PREFIX)
            break;
    }
    return best;
}

/* Returns the end of the list. */
static st_match *find_matches(finder *f, uint32_t first) {
    st_match *match = f->matches;
    for (uint32_t at = ST_MAX(first, 1); at + SHORT_PREFIX < f->end;) {
        offer now = find(f, at);
        while (now && length_of(now) < LONG_ENOUGH && at + 1 + SHORT_PREFIX < f->end) {
            offer next = find(f, at + 1);
            if (next >> 32 <= now >> 32)
                break;
            now = next;
            at++;
        }
        *match = (st_match){at - first, (uint16_t)length_of(now), (uint16_t)now};
        match += now != 0;
        at += ST_MAX(length_of(now), 1);
    }
    return match;
}

static bool compress_piece(void *context, size_t first, size_t end, void *out) {
    const st_slice *plain = context;
    uint32_t lead = (uint32_t)ST_MIN(first, WINDOW), size = (uint32_t)(end - first);
    finder *f = calloc(1, sizeof *f);
    ST_TRY(f);
    f->text = plain->at + first - lead;
    f->end = lead + size - (uint32_t)ST_MIN(size, 8 - ST_MIN(plain->size - end, 8));
    *find_matches(f, lead) = (st_match){size, 0, 0};
    bool ok = st_block_write((st_slice){plain->at + first, size}, f->matches, end == plain->size, out);
    free(f);
    return ok;
}

bool st_deflate_large(st_slice plain, st_bytes *out) {
    return st_block_begin_gzip(out) &&
           st_parallel_collect(out, plain.size, ST_DEFLATE_PIECE, compress_piece, &plain) &&
           st_block_end_gzip(plain, out);
}
