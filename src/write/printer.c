#include "write/printer.h"

#include "base/outfile.h"
#include "base/quote.h"
#include "read/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum { FLUSH_BYTES = 1 << 16 };

/* `digits` / 10^`places`, where `places` is at most 22. */
static st_numeral decimal(bool negative, uint64_t digits, int places) {
    st_numeral numeral;
    char reversed[sizeof numeral.text], *out = numeral.text;
    int count = 0;
    for (; digits || count <= places; digits /= 10)
        reversed[count++] = (char)('0' + digits % 10);
    if (negative)
        *out++ = '-';
    while (count--) {
        *out++ = reversed[count];
        if (places && count == places)
            *out++ = '.';
    }
    *out = 0;
    return numeral;
}

/* As printf's %g, but with a point in place of the locale's decimal mark. */
static st_numeral printed(double value, int digits) {
    char text[48];
    snprintf(text, sizeof text, "%.*g", digits, value);
    st_numeral numeral = {{0}};
    for (size_t i = 0, size = 0; text[i]; i++) {
        if (strchr("0123456789e+-", text[i]))
            numeral.text[size++] = text[i];
        else if (size && numeral.text[size - 1] != '.')
            numeral.text[size++] = '.';
    }
    return numeral;
}

static double read_back(st_numeral numeral) {
    uint8_t padded[sizeof numeral.text + ST_TEXT_PADDING] = {0};
    double value = 0;
    memcpy(padded, numeral.text, sizeof numeral.text);
    st_number_real(padded, &value);
    return value;
}

/* The first loop is the fast path: if the digits and the power of ten are both exact as doubles, their
 * quotient is the number that a parser would return. */
st_numeral st_numeral_of(double value) {
    double size = fabs(value);
    for (int places = 0; places <= 22 && size * st_powers_of_ten[places] < 0x1p53; places++) {
        uint64_t digits = (uint64_t)llrint(size * st_powers_of_ten[places]);
        if ((double)digits / st_powers_of_ten[places] == size)
            return decimal(signbit(value), digits, places);
    }
    for (int digits = size > 1e-6 && size < 1e15 ? 16 : 15; digits < 17; digits++) {
        st_numeral numeral = printed(value, digits);
        if (read_back(numeral) == value)
            return numeral;
    }
    return printed(value, 17);
}

double st_round_to_digits(double value, int digits) {
    return read_back(printed(value, digits));
}

st_numeral st_numeral_rounded(double value, int places) {
    double digits = round(fabs(value) * st_powers_of_ten[places]);
    return digits < 0x1p53 ? decimal(value < 0 && digits > 0, (uint64_t)digits, places) : printed(value, 6);
}

static bool write_to_file(void *file, const void *bytes, size_t size, st_error *error) {
    return st_outfile_write(file, bytes, size, error);
}

st_printer st_printer_to_file(void *file, st_error *error) {
    return (st_printer){.write = write_to_file, .user = file, .error = error};
}

bool st_printer_flush(st_printer *out) {
    if (out->write && out->text.count) {
        out->failed = out->failed || !out->write(out->user, out->text.at, out->text.count, out->error);
        out->text.count = 0;
    }
    return !out->failed;
}

/* Flushes before it appends, so that st_write_key can always see the last byte. */
void st_write_bytes(st_printer *out, const void *bytes, size_t size) {
    if (size && out->text.count >= FLUSH_BYTES)
        st_printer_flush(out);
    out->failed = out->failed || !st_vec_append(&out->text, bytes, size);
}

void st_write(st_printer *out, const char *text) {
    st_write_bytes(out, text, strlen(text));
}

void st_write_format(st_printer *out, const char *format, ...) {
    char text[256];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    st_write(out, text);
}

void st_write_value(st_printer *out, st_value value) {
    if (value.type == ST_VALUE_TEXT)
        out->failed = out->failed || !st_quote_json(&out->text, value.text, true);
    else if (value.type == ST_VALUE_UNSIGNED)
        st_write_format(out, "%" PRIu64, value.whole);
    else if (value.type == ST_VALUE_NEGATIVE)
        st_write_format(out, "%" PRId64, value.negative);
    else if (value.type == ST_VALUE_BOOLEAN)
        st_write(out, value.boolean ? "true" : "false");
    else if (!isfinite(value.real))
        st_write(out, "null");
    else {
        st_numeral numeral = st_numeral_of(value.real);
        st_write_format(out, "%s%s", numeral.text, strpbrk(numeral.text, ".e") ? "" : ".0");
    }
}

void st_write_key(st_printer *out, st_slice key) {
    st_write(out, out->text.count && st_vec_last(&out->text) == '{' ? "" : ",");
    st_write_value(out, st_text_value(key));
    st_write(out, ":");
}

void st_write_member(st_printer *out, st_slice key, st_value value) {
    st_write_key(out, key);
    st_write_value(out, value);
}

void st_write_attributes(st_printer *out, const st_attributes *attributes, uint32_t set) {
    st_attribute_set pairs = st_attributes_set(attributes, set);
    for (size_t i = 0; i < pairs.count; i++)
        st_write_member(out, st_dictionary_get(&attributes->keys, pairs.at[i].key),
                        st_attributes_value(attributes, pairs.at[i].value));
}
