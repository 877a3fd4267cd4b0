#include "simplify/writer.h"

#include "base/utf8.h"
#include "read/number.h"
#include "tag/exact.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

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

/* printf's digits, with a point for whatever mark the locale has. */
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

/* Where the digits and the power of ten are both exact, their quotient is what a reader would get. */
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

st_numeral st_numeral_of_level(uint32_t level) {
    int digits = 1;
    while (digits < 9 && st_exact_level(read_back(printed(st_exact_area(level), digits))) != level)
        digits++;
    return st_numeral_of(read_back(printed(st_exact_area(level), digits)));
}

st_numeral st_numeral_rounded(double value, int places) {
    double digits = round(fabs(value) * st_powers_of_ten[places]);
    return digits < 0x1p53 ? decimal(value < 0 && digits > 0, (uint64_t)digits, places) : printed(value, 6);
}

bool st_printer_flush(st_printer *out) {
    if (!out->failed && out->used)
        out->failed = !out->write(out->user, out->buffer, out->used, out->error);
    out->used = 0;
    return !out->failed;
}

void st_write_bytes(st_printer *out, const void *bytes, size_t size) {
    for (size_t done = 0, part; done < size; done += part) {
        if (out->used == sizeof out->buffer)
            st_printer_flush(out);
        part = ST_MIN(size - done, sizeof out->buffer - out->used);
        memcpy(out->buffer + out->used, (const char *)bytes + done, part);
        out->used += part;
    }
}

void st_write(st_printer *out, const char *text) {
    st_write_bytes(out, text, strlen(text));
}

void st_write_real(st_printer *out, double value) {
    st_write(out, st_numeral_of(value).text);
}

void st_write_format(st_printer *out, const char *format, ...) {
    char text[256];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    st_write(out, text);
}

void st_write_string(st_printer *out, st_slice text) {
    st_write(out, "\"");
    for (size_t at = 0, length; at < text.size; at += ST_MAX(length, 1)) {
        uint8_t byte = text.at[at];
        length = st_utf8_length(text.at + at, text.size - at);
        if (!length || byte < ' ' || byte == '<')
            st_write_format(out, "\\u%04x", length ? byte : 0xfffd);
        else if (byte == '"' || byte == '\\')
            st_write_format(out, "\\%c", byte);
        else
            st_write_bytes(out, text.at + at, length);
    }
    st_write(out, "\"");
}

void st_write_name(st_printer *out, const char *text) {
    st_write_string(out, (st_slice){(const uint8_t *)text, strlen(text)});
}
