/* Decimal text to numbers: correctly rounded, whatever the locale.
 *
 * Digits are read eight bytes at a time, so ST_TEXT_PADDING readable bytes must follow the text. */
#ifndef ST_READ_NUMBER_H
#define ST_READ_NUMBER_H

#include "model/attributes.h"

#include <string.h>

enum { ST_TEXT_PADDING = 64 };

extern const double st_powers_of_ten[23];

static inline bool st_is_digit(uint8_t byte) {
    return (unsigned)byte - '0' < 10;
}

/* Reads a number in JSON's grammar, though leading zeros pass. Returns where it ends, or NULL if there is
 * none. One that is too large is infinite. */
const uint8_t *st_number_real(const uint8_t *text, double *real);

/* The same, and a number without fraction or exponent that fits in 64 bits stays an integer. */
const uint8_t *st_number_value(const uint8_t *text, st_value *value);

/* Whether all of `text` is a number, as people write them outside JSON: "+1", ".5" and "5." pass too, and
 * `point` is the decimal mark. Needs no padding. */
bool st_number_of_text(st_slice text, char point, st_value *value);

/* Whether all of `text` is a number with thousands separators: one to three digits, then groups of three
 * after the same separator, then any decimals after another mark. */
bool st_number_of_grouped_text(st_slice text, st_value *number);

static inline double st_number_as_real(st_value number) {
    if (number.type == ST_VALUE_REAL)
        return number.real;
    return number.type == ST_VALUE_NEGATIVE ? (double)number.negative : (double)number.whole;
}

/* The number of digits, up to 8, at `text`; and their value. */
static inline unsigned st_number_digits(const uint8_t *text, uint64_t *value) {
    uint64_t word;
    memcpy(&word, text, sizeof word);
    word ^= 0x3030303030303030U;
    uint64_t others = (word | (word + 0x7676767676767676U)) & 0x8080808080808080U;
    unsigned count = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
    word <<= (64 - 8 * count) & 63;
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ffU;
    word = (word * (1 + (100 << 16)) >> 16) & 0x0000ffff0000ffffU;
    *value = word * (1 + (10000ULL << 32)) >> 32;
    return count;
}

/* st_number_real, with a fast path for what most coordinates look like: both the digits and the power of ten
 * are exact as doubles, so one division rounds correctly. */
static inline const uint8_t *st_number_coordinate(const uint8_t *text, double *real) {
    static const uint32_t scales[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
    const uint8_t *first = text;
    double sign = 1;
    if (__builtin_expect(*text == '-', 0)) { /* a predicted branch is faster here than arithmetic */
        first++;
        sign = -1;
    }
    const uint8_t *at = first;
    uint64_t whole = 0, fraction;
    for (; st_is_digit(*at); at++)
        whole = whole * 10 + (*at - (unsigned)'0');
    if (*at != '.' || (size_t)(at - first) - 1 >= 7)
        return st_number_real(text, real);
    unsigned places = st_number_digits(at + 1, &fraction);
    at += 1 + places;
    if (!places || (*at >= '0' && *at != ']'))
        return st_number_real(text, real);
    double size = (double)(int64_t)(whole * scales[places] + fraction) / st_powers_of_ten[places];
    *real = sign * size;
    return at;
}

#endif
