/* Buffered text. After a failure the rest is ignored, and st_printer_flush reports it. */
#ifndef ST_SIMPLIFY_WRITER_H
#define ST_SIMPLIFY_WRITER_H

#include "simplify/simplify.h"

typedef struct {
    st_write_fn *write;
    void *user;
    st_error *error;
    bool failed;
    size_t used;
    char buffer[1 << 14];
} st_printer;

/* Text short enough to return by value. */
typedef struct {
    char text[32];
} st_numeral;

/* The shortest decimals that read back as this finite number, whatever the locale. */
st_numeral st_numeral_of(double value);

/* The shortest number that gives this level as a threshold. */
st_numeral st_numeral_of_level(uint32_t level);

/* The number, rounded to `places` decimal places. */
st_numeral st_numeral_rounded(double value, int places);

void st_write_bytes(st_printer *out, const void *bytes, size_t size);
void st_write(st_printer *out, const char *text);
void st_write_real(st_printer *out, double value);

/* At most 255 bytes. Not for real numbers, whose form depends on the locale. */
void st_write_format(st_printer *out, const char *format, ...) ST_PRINTF(2, 3);

/* A JSON string, which is also safe inside an HTML script. Bytes that are not UTF-8 become U+FFFD. */
void st_write_string(st_printer *out, st_slice text);
void st_write_name(st_printer *out, const char *text);

bool st_printer_flush(st_printer *out);

#endif
