#include "read/number.h"

#include "base/error.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

const double st_powers_of_ten[23] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                     1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

enum {
    WORD_DIGITS = 19,     /* so many always fit in 64 bits */
    DECIDING_DIGITS = 780 /* no more can matter to a double, but for being zero or not */
};

/* The number is `digits` times ten to the `exponent`, if `count` is at most WORD_DIGITS. */
typedef struct {
    const uint8_t *first, *last; /* the digits and the point among them */
    uint64_t digits;
    int64_t count, exponent;
    bool negative, integer;
} decimal;

static const uint8_t *scan_digits(const uint8_t *at, decimal *d) {
    for (unsigned count = 8; count == 8; at += count) {
        uint64_t value;
        count = st_number_digits(at, &value);
        if (count)
            d->digits = d->digits * (uint64_t)(int64_t)st_powers_of_ten[count] + value;
        d->count += count;
    }
    return at;
}

static const uint8_t *scan_exponent(const uint8_t *at, decimal *d) {
    bool negative = *at == '-';
    at += negative || *at == '+';
    if (!st_is_digit(*at))
        return NULL;
    int64_t size = 0;
    for (; st_is_digit(*at); at++)
        size = ST_MIN(size * 10 + (*at - '0'), INT64_MAX / 16);
    d->exponent += negative ? -size : size;
    d->integer = false;
    return at;
}

static const uint8_t *scan(const uint8_t *at, decimal *d) {
    *d = (decimal){.negative = *at == '-', .integer = true};
    d->first = at += d->negative;
    if (!st_is_digit(*at))
        return NULL;
    at = scan_digits(at, d);
    if (*at == '.') {
        const uint8_t *fraction = at + 1;
        at = scan_digits(fraction, d);
        if (at == fraction)
            return NULL;
        d->exponent = fraction - at;
        d->integer = false;
    }
    d->last = at;
    return (*at | 0x20) == 'e' ? scan_exponent(at + 1, d) : at;
}

/* Divides to 63 or 64 bits and sets the lowest if there is a remainder. That rounds as the exact quotient. */
static double divide_exactly(uint64_t digits, uint64_t power) {
    assert(digits && power);
    int shift = 63 + __builtin_clzll(digits) - __builtin_clzll(power);
    unsigned __int128 scaled = (unsigned __int128)digits << shift;
    uint64_t quotient = (uint64_t)(scaled / power);
    uint64_t scale_bits = (uint64_t)(1023 - shift) << 52;
    double scale;
    memcpy(&scale, &scale_bits, sizeof scale);
    return (double)(quotient | ((uint64_t)scaled != quotient * power)) * scale;
}

/* Without a decimal point, strtod reads the same in every locale. */
static double convert_slowly(const decimal *d) {
    char text[DECIDING_DIGITS + 32] = "0";
    size_t size = 1;
    int64_t exponent = d->exponent;
    bool more = false;
    for (const uint8_t *at = d->first; at < d->last; at++) {
        if (*at == '.' || (*at == '0' && size == 1))
            continue;
        if (size < DECIDING_DIGITS) {
            text[size++] = (char)*at;
        } else {
            more |= *at != '0';
            exponent++;
        }
    }
    snprintf(text + size, sizeof text - size, "%de%lld", more, (long long)exponent - 1);
    return strtod(text, NULL);
}

static double size_of(const decimal *d) {
    if (d->count > WORD_DIGITS || d->exponent < -22 || d->exponent > 22)
        return convert_slowly(d);
    if (d->digits <= 1ULL << 53)
        return d->exponent < 0 ? (double)d->digits / st_powers_of_ten[-d->exponent]
                               : (double)d->digits * st_powers_of_ten[d->exponent];
    if (d->exponent <= 0 && d->exponent >= -WORD_DIGITS)
        return divide_exactly(d->digits, (uint64_t)st_powers_of_ten[-d->exponent]);
    return convert_slowly(d);
}

const uint8_t *st_number_real(const uint8_t *text, double *real) {
    decimal d;
    const uint8_t *end = scan(text, &d);
    if (end)
        *real = copysign(size_of(&d), d.negative ? -1 : 1);
    return end;
}

static bool fits_a_word(const decimal *d) {
    if (d->count <= WORD_DIGITS)
        return true;
    return d->count == WORD_DIGITS + 1 && memcmp(d->first, "18446744073709551615", WORD_DIGITS + 1) <= 0;
}

const uint8_t *st_number_value(const uint8_t *text, st_value *value) {
    decimal d;
    const uint8_t *end = scan(text, &d);
    if (!end)
        return NULL;
    bool whole = d.integer && fits_a_word(&d);
    if (whole && (!d.negative || !d.digits))
        *value = (st_value){.type = ST_VALUE_UNSIGNED, .whole = d.digits};
    else if (whole && d.digits <= 1ULL << 63)
        *value = (st_value){.type = ST_VALUE_NEGATIVE, .whole = 0 - d.digits};
    else
        *value = (st_value){.type = ST_VALUE_REAL, .real = copysign(size_of(&d), d.negative ? -1 : 1)};
    return end;
}

bool st_number_of_text(st_slice text, char point, st_value *value) {
    enum { LONGEST = 80 };
    uint8_t json[LONGEST + ST_TEXT_PADDING] = {0};
    size_t size = 0, digits = 0;
    if (text.size > LONGEST)
        return false;
    for (size_t i = 0; i < text.size; i++) {
        uint8_t byte = text.at[i];
        digits += st_is_digit(byte);
        if (byte == (uint8_t)point) {
            if (memchr(json, '.', size))
                return false;
            if (!digits)
                json[size++] = '0';
            json[size++] = '.';
            if (i + 1 == text.size || !st_is_digit(text.at[i + 1]))
                json[size++] = '0';
        } else if (byte == '.') {
            return false;
        } else if (i || byte != '+' || (text.size > 1 && text.at[1] == '-')) {
            json[size++] = byte;
        }
    }
    return digits && st_number_value(json, value) == json + size;
}

/* The size of the thousands separator that `text` starts with, or 0. */
static size_t separator_size(st_slice text) {
    static const char *const separators[] = {",", ".", "'", " ", "\u00a0", "\u202f", "\u2019"};
    for (size_t i = 0; i < ST_COUNT(separators); i++)
        if (text.size >= strlen(separators[i]) && !memcmp(text.at, separators[i], strlen(separators[i])))
            return strlen(separators[i]);
    return 0;
}

static size_t count_digits(st_slice text, size_t from) {
    size_t end = from;
    while (end < text.size && st_is_digit(text.at[end]))
        end++;
    return end - from;
}

bool st_number_of_grouped_text(st_slice text, st_value *number) {
    enum { LONGEST_NUMBER = 80 };
    size_t sign = text.size && text.at[0] == '-', at = sign + count_digits(text, sign), size = at;
    if (text.size > LONGEST_NUMBER || at == sign || at > sign + 3 || text.at[sign] == '0')
        return false;
    const uint8_t *separator = text.at + at;
    size_t width = separator_size((st_slice){separator, text.size - at});
    uint8_t plain[LONGEST_NUMBER];
    memcpy(plain, text.at, at);
    for (; width && at + width < text.size && !memcmp(text.at + at, separator, width);
         at += width + 3, size += 3) {
        ST_TRY(count_digits(text, at + width) == 3);
        memcpy(plain + size, text.at + at + width, 3);
    }
    uint8_t mark = at < text.size && text.at[at] == ',' ? ',' : '.';
    ST_TRY(at > size && (at == text.size || (text.at[at] == mark && mark != *separator)));
    memcpy(plain + size, text.at + at, text.size - at);
    return st_number_of_text((st_slice){plain, size + text.size - at}, (char)mark, number) &&
           isfinite(st_number_as_real(*number));
}
