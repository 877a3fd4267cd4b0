/* Prints text, numbers and JSON values, the same in every locale. After a failure all further output is
 * ignored, and st_printer_flush reports it. */
#ifndef ST_WRITE_PRINTER_H
#define ST_WRITE_PRINTER_H

#include "base/error.h"
#include "model/attributes.h"
#include "read/files/text.h"

typedef bool st_write_fn(void *user, const void *bytes, size_t size, st_error *error);

/* The caller frees `text`. */
typedef struct {
    st_write_fn *write; /* takes the text as it builds up; NULL leaves it all in `text` */
    void *user;
    st_error *error;
    bool failed;
    st_bytes text;
} st_printer;

/* A printer that appends to an st_outfile. */
st_printer st_printer_to_file(void *file, st_error *error);

/* Passes on what is left. Returns false if anything has failed. */
bool st_printer_flush(st_printer *out);

/* A number as text, short enough to return by value. */
typedef struct {
    char text[32];
} st_numeral;

/* The shortest decimals that read back as this finite number. */
st_numeral st_numeral_of(double value);

/* The number, rounded to `places` decimal places. */
st_numeral st_numeral_rounded(double value, int places);

/* The number nearest to `value` that has only `digits` significant digits. */
double st_round_to_digits(double value, int digits);

void st_write_bytes(st_printer *out, const void *bytes, size_t size);
void st_write(st_printer *out, const char *text);

/* At most 255 bytes. Not for real numbers, whose form depends on the locale. */
void st_write_format(st_printer *out, const char *format, ...) ST_PRINTF(2, 3);

static inline st_value st_text_value(st_slice text) {
    return (st_value){.type = ST_VALUE_TEXT, .text = text};
}

static inline st_value st_real_value(double real) {
    return (st_value){.type = ST_VALUE_REAL, .real = real};
}

/* JSON, which is also safe inside an HTML script. A real number keeps its decimal point. */
void st_write_value(st_printer *out, st_value value);

/* A member of a JSON object, after a comma unless it is the first. st_write_key leaves the value to follow.
 */
void st_write_key(st_printer *out, st_slice key);
void st_write_member(st_printer *out, st_slice key, st_value value);
void st_write_attributes(st_printer *out, const st_attributes *attributes, uint32_t set);

#endif
