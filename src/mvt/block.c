/* Section numbers are those of RFC 1951. */
#include "mvt/block.h"

#include "base/error.h"
#include "mvt/huffman.h"

#include <libdeflate.h>
#include <string.h>

enum { SMALL_TILE = 600 };
enum { END_OF_BLOCK = 256, LITERALS = 286, DISTANCES = 30, LENGTH_CODES = 19, MAX_STORED = 65535 };

/* A symbol, and the bits that follow it. */
typedef struct {
    uint16_t symbol, extra, extra_bits;
} token;

typedef struct {
    st_huffman literals, distances, lengths;
    size_t literal_count, distance_count;
    token description[LITERALS + DISTANCES];
    size_t description_count;
    bool fixed;
} block;

typedef struct {
    uint8_t *at;
    uint64_t bits;
    unsigned count;
} bit_writer;

/* 3.2.5. Each power of two of `value` has 2^`class_bits` symbols; extra bits give the rest. */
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

static void count_symbols(const st_match *matches, const uint8_t *in, block *b) {
    memset(b->literals.counts, 0, sizeof b->literals.counts);
    memset(b->distances.counts, 0, DISTANCES * sizeof *b->distances.counts);
    b->literals.counts[END_OF_BLOCK] = 1;
    for (size_t i = 0, at = 0;; at += matches[i++].length) {
        st_match match = matches[i];
        for (; at < match.at; at++)
            b->literals.counts[in[at]]++;
        if (!match.length)
            return;
        b->literals.counts[length_token(match).symbol]++;
        b->distances.counts[distance_token(match).symbol]++;
    }
}

static void describe(block *b, unsigned symbol, size_t extra, unsigned extra_bits) {
    b->description[b->description_count++] = (token){(uint16_t)symbol, (uint16_t)extra, (uint16_t)extra_bits};
    b->lengths.counts[symbol]++;
}

/* 3.2.7. Run-length codes the code lengths. Returns their count without the zeros at the end. */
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

/* In a small tile, ranges of byte values share a code length, which makes the header short. Only the lowest
 * values, which end most varints, get lengths of their own. */
static void choose_codes(block *b, size_t size) {
    static const uint8_t groups[] = {0, 0, 0, 0, 2, 3, 4, 5, 6, 7, 0xff};
    st_huffman_choose(&b->literals, LITERALS, size < SMALL_TILE ? groups : NULL, 15);
    st_huffman_choose(&b->distances, DISTANCES, NULL, 15);
    b->description_count = 0;
    memset(b->lengths.counts, 0, LENGTH_CODES * sizeof *b->lengths.counts);
    b->literal_count = describe_lengths(b, b->literals.lengths, LITERALS);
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
static void assign_codes(block *b) {
    size_t own =
        bits_for(&b->literals, LITERALS) + bits_for(&b->distances, DISTANCES) + 14 + 3 * LENGTH_CODES;
    for (size_t i = 0; i < b->description_count; i++)
        own += (size_t)b->lengths.lengths[b->description[i].symbol] + b->description[i].extra_bits;
    uint8_t literals[ST_HUFFMAN_SYMBOLS];
    memset(literals, 8, sizeof literals);
    memset(literals + 144, 9, 112);
    memset(literals + 256, 7, 24);
    uint32_t fixed = 0;
    for (size_t i = 0; i < LITERALS; i++)
        fixed += b->literals.counts[i] * (uint32_t)(literals[i] + (i > END_OF_BLOCK ? 5 : 0));
    b->fixed = fixed <= own;
    if (b->fixed) {
        memcpy(b->literals.lengths, literals, sizeof literals);
        memset(b->distances.lengths, 5, DISTANCES);
    } else {
        st_huffman_assign(&b->lengths, LENGTH_CODES);
    }
    st_huffman_assign(&b->literals, b->fixed ? ST_HUFFMAN_SYMBOLS : LITERALS);
    st_huffman_assign(&b->distances, DISTANCES);
}

/* Up to 56 bits may be put between flushes. */
static void put(bit_writer *w, uint64_t bits, unsigned count) {
    assert(w->count + count < 64);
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
    put(w, (b->literal_count - 257) | (b->distance_count - 1) << 5 | (stated - 4) << 10, 14);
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
    put(&w, b->fixed ? 3 : 5, 3); /* 3.2.3: the last block, and its type */
    if (!b->fixed)
        put_header(&w, b);
    for (size_t at = 0;; at += match++->length) {
        for (size_t end = match->at; at + 3 <= end; at += 3) {
            for (size_t i = 0; i < 3; i++)
                put_symbol(&w, &b->literals, in[at + i]);
            flush(&w);
        }
        for (; at < match->at; at++)
            put_symbol(&w, &b->literals, in[at]);
        if (!match->length)
            break;
        put_token(&w, &b->literals, length_token(*match));
        put_token(&w, &b->distances, distance_token(*match));
    }
    put_token(&w, &b->literals, (token){END_OF_BLOCK, 0, 0});
    return w.at + (w.count > 0);
}

/* 3.2.4. Returns the end of what it wrote. */
static uint8_t *put_stored(uint8_t *out, st_slice plain) {
    uint16_t sizes[] = {(uint16_t)plain.size, (uint16_t)~plain.size};
    out[0] = 1; /* the last block, stored */
    memcpy(out + 1, sizes, sizeof sizes);
    st_vec_copy(out, 5, plain.at, plain.size, 1);
    return out + 5 + plain.size;
}

bool st_block_write_gzip(st_slice plain, const st_match *matches, st_bytes *out) {
    static const uint8_t header[] = {0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff}; /* no time, no name */
    ST_TRY(st_vec_reserve(out, 2 * plain.size + 1024));
    block b;
    count_symbols(matches, plain.at, &b);
    choose_codes(&b, plain.size);
    assign_codes(&b);
    uint8_t *start = mempcpy(out->at, header, sizeof header), *end = put_block(start, &b, matches, plain.at);
    if (plain.size <= MAX_STORED && (size_t)(end - start) >= plain.size + 5)
        end = put_stored(start, plain);
    out->count = (size_t)(end - out->at);
    uint32_t trailer[] = {libdeflate_crc32(0, plain.at, plain.size), (uint32_t)plain.size};
    return st_vec_append(out, trailer, sizeof trailer);
}
