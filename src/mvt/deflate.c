/* Section numbers are those of RFC 1951. */
#include "mvt/deflate.h"

#include "base/error.h"
#include "mvt/huffman.h"

#include <libdeflate.h>
#include <string.h>

enum { HASH_BITS = 12, WINDOW = 32768, SHORTEST_MATCH = 5, LONGEST_MATCH = 257, SMALL_TILE = 600 };
enum { END_OF_BLOCK = 256, LETTERS = 286, DISTANCES = 30, LENGTH_CODES = 19, MOST_STORED = 65535 };

/* A symbol, and the bits that follow it. */
typedef struct {
    uint16_t symbol, extra, extra_bits;
} token;

typedef struct {
    st_huffman letters, distances, lengths;
    size_t letter_count, distance_count;
    token description[LETTERS + DISTANCES];
    size_t description_count;
    bool fixed;
} block;

typedef struct {
    uint8_t *at;
    uint64_t bits;
    unsigned count;
} bit_writer;

static uint64_t load(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* 3.2.5. Values are in classes of 2^`class_bits` symbols for each power of two. */
static token token_for(unsigned value, int class_bits, unsigned first_symbol) {
    int extra_bits = 31 - __builtin_clz(value | 1U << class_bits) - class_bits;
    return (token){(uint16_t)(first_symbol + ((unsigned)extra_bits << class_bits) + (value >> extra_bits)),
                   (uint16_t)(value & ((1U << extra_bits) - 1)), (uint16_t)extra_bits};
}

static token length_token(st_match match) {
    return token_for(match.length - 3U, 2, END_OF_BLOCK + 1);
}

static token distance_token(st_match match) {
    return token_for(match.distance - 1U, 1, 0);
}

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
        uint32_t length = SHORTEST_MATCH, most = ST_MIN(size - at, LONGEST_MATCH);
        while (length < most && in[at + length] == in[at + length - distance])
            length++;
        *match++ = (st_match){at, (uint16_t)length, (uint16_t)distance};
        at += length;
    }
    *match++ = (st_match){size, 0, 0};
    d->matches.count = (size_t)(match - d->matches.at);
    d->base += size + WINDOW + 1;
}

static void count_symbols(const st_deflater *d, const uint8_t *in, block *b) {
    memset(b->letters.counts, 0, sizeof b->letters.counts);
    memset(b->distances.counts, 0, DISTANCES * sizeof *b->distances.counts);
    b->letters.counts[END_OF_BLOCK] = 1;
    for (size_t i = 0, at = 0;; at += d->matches.at[i++].length) {
        st_match match = d->matches.at[i];
        for (; at < match.at; at++)
            b->letters.counts[in[at]]++;
        if (!match.length)
            return;
        b->letters.counts[length_token(match).symbol]++;
        b->distances.counts[distance_token(match).symbol]++;
    }
}

static void describe(block *b, unsigned symbol, size_t extra, unsigned extra_bits) {
    b->description[b->description_count++] = (token){(uint16_t)symbol, (uint16_t)extra, (uint16_t)extra_bits};
    b->lengths.counts[symbol]++;
}

/* 3.2.7. Returns how many of the lengths it has to state. */
static size_t describe_lengths(block *b, const uint8_t *lengths, size_t count) {
    while (!lengths[count - 1])
        count--;
    for (size_t i = 0, end; i < count; i = end) {
        for (end = i + 1; end < count && lengths[end] == lengths[i];)
            end++;
        size_t left = end - i;
        if (lengths[i]) {
            describe(b, lengths[i], 0, 0);
            for (left--; left >= 3; left -= ST_MIN(left, 6))
                describe(b, 16, ST_MIN(left, 6) - 3, 2);
        }
        for (; left >= 11; left -= ST_MIN(left, 138))
            describe(b, 18, ST_MIN(left, 138) - 11, 7);
        if (left >= 3)
            describe(b, 17, left - 3, 3);
        for (size_t k = 0; left < 3 && k < left; k++)
            describe(b, lengths[i], 0, 0);
    }
    return count;
}

/* A small tile's bytes are too few to tell apart, save the low ones that end its varints. */
static void choose_codes(block *b, size_t size) {
    static const uint8_t groups[] = {0, 0, 0, 0, 2, 3, 4, 5, 6, 7, 0xff};
    st_huffman_choose(&b->letters, LETTERS, size < SMALL_TILE ? groups : NULL, 15);
    st_huffman_choose(&b->distances, DISTANCES, NULL, 15);
    b->description_count = 0;
    memset(b->lengths.counts, 0, LENGTH_CODES * sizeof *b->lengths.counts);
    b->letter_count = describe_lengths(b, b->letters.lengths, LETTERS);
    b->distance_count = describe_lengths(b, b->distances.lengths, DISTANCES);
    st_huffman_choose(&b->lengths, LENGTH_CODES, NULL, 7);
}

static size_t bits_for(const st_huffman *code, size_t symbols) {
    uint32_t bits = 0;
    for (size_t i = 0; i < symbols; i++)
        bits += code->counts[i] * code->lengths[i];
    return bits;
}

/* 3.2.6. Takes the fixed codes instead if they come out shorter, and assigns the codes. */
static void settle_codes(block *b) {
    size_t own = bits_for(&b->letters, LETTERS) + bits_for(&b->distances, DISTANCES) + 14 + 3 * LENGTH_CODES;
    for (size_t i = 0; i < b->description_count; i++)
        own += (size_t)b->lengths.lengths[b->description[i].symbol] + b->description[i].extra_bits;
    uint8_t letters[ST_HUFFMAN_SYMBOLS];
    memset(letters, 8, sizeof letters);
    memset(letters + 144, 9, 112);
    memset(letters + 256, 7, 24);
    uint32_t fixed = 0;
    for (size_t i = 0; i < LETTERS; i++)
        fixed += b->letters.counts[i] * (uint32_t)(letters[i] + (i > END_OF_BLOCK ? 5 : 0));
    b->fixed = fixed <= own;
    if (b->fixed) {
        memcpy(b->letters.lengths, letters, sizeof letters);
        memset(b->distances.lengths, 5, DISTANCES);
    } else {
        st_huffman_assign(&b->lengths, LENGTH_CODES);
    }
    st_huffman_assign(&b->letters, b->fixed ? ST_HUFFMAN_SYMBOLS : LETTERS);
    st_huffman_assign(&b->distances, DISTANCES);
}

/* Up to 56 bits may be put between flushes. */
static void put(bit_writer *w, uint64_t bits, unsigned count) {
    w->bits |= bits << w->count;
    w->count += count;
}

static void flush(bit_writer *w) {
    memcpy(w->at, &w->bits, sizeof w->bits);
    w->at += w->count / 8;
    w->bits >>= w->count & 56;
    w->count %= 8;
}

static void put_symbol(bit_writer *w, const st_huffman *code, unsigned symbol) {
    put(w, code->codes[symbol], code->lengths[symbol]);
}

static void put_token(bit_writer *w, const st_huffman *code, token t) {
    put_symbol(w, code, t.symbol);
    put(w, t.extra, t.extra_bits);
    flush(w);
}

static void put_header(bit_writer *w, const block *b) {
    static const uint8_t order[] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    size_t stated = LENGTH_CODES;
    while (stated > 4 && !b->lengths.lengths[order[stated - 1]])
        stated--;
    put(w, (b->letter_count - 257) | (b->distance_count - 1) << 5 | (stated - 4) << 10, 14);
    for (size_t i = 0; i < stated; i++) {
        put(w, b->lengths.lengths[order[i]], 3);
        flush(w);
    }
    for (size_t i = 0; i < b->description_count; i++)
        put_token(w, &b->lengths, b->description[i]);
}

/* Returns the end of what it wrote. */
static uint8_t *put_block(uint8_t *out, const block *b, const st_match *match, const uint8_t *in) {
    bit_writer w = {0};
    w.at = out;
    put(&w, b->fixed ? 3 : 5, 3); /* the last block, and its type */
    if (!b->fixed)
        put_header(&w, b);
    for (size_t at = 0;; at += match++->length) {
        for (size_t end = match->at; at + 3 <= end; at += 3) {
            for (size_t i = 0; i < 3; i++)
                put_symbol(&w, &b->letters, in[at + i]);
            flush(&w);
        }
        for (; at < match->at; at++)
            put_symbol(&w, &b->letters, in[at]);
        if (!match->length)
            break;
        put_token(&w, &b->letters, length_token(*match));
        put_token(&w, &b->distances, distance_token(*match));
    }
    put_token(&w, &b->letters, (token){END_OF_BLOCK, 0, 0});
    return w.at + (w.count > 0);
}

/* 3.2.4 */
static uint8_t *put_stored(uint8_t *out, st_slice plain) {
    uint16_t sizes[] = {(uint16_t)plain.size, (uint16_t)~plain.size};
    out[0] = 1;
    memcpy(out + 1, sizes, sizeof sizes);
    st_vec_copy(out, 5, plain.at, plain.size, 1);
    return out + 5 + plain.size;
}

bool st_deflate_gzip(st_deflater *d, st_slice plain, st_bytes *out) {
    static const uint8_t header[] = {0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff}; /* RFC 1952: no time, no name */
    ST_TRY(make_ready(d, plain.size) && st_vec_reserve(out, 2 * plain.size + 1024));
    block b;
    find_matches(d, plain.at, (uint32_t)plain.size);
    count_symbols(d, plain.at, &b);
    choose_codes(&b, plain.size);
    settle_codes(&b);
    memcpy(out->at, header, sizeof header);
    uint8_t *start = out->at + sizeof header, *end = put_block(start, &b, d->matches.at, plain.at);
    if (plain.size <= MOST_STORED && (size_t)(end - start) >= plain.size + 5)
        end = put_stored(start, plain);
    uint32_t trailer[] = {libdeflate_crc32(0, plain.at, plain.size), (uint32_t)plain.size};
    memcpy(end, trailer, sizeof trailer);
    out->count = (size_t)(end - out->at) + sizeof trailer;
    return true;
}

void st_deflater_free(st_deflater *deflater) {
    free(deflater->seen);
    st_vec_free(&deflater->matches);
}
