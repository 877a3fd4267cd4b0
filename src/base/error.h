/* The one error convention: a function that can fail returns false (or NULL).
 *
 * One that takes an st_error says why in it. One that takes none fails only for lack of memory, which is
 * what a zeroed st_error means, so a caller passes either kind of failure up with ST_TRY. */
#ifndef ST_BASE_ERROR_H
#define ST_BASE_ERROR_H

#include <assert.h>
#include <stdbool.h>

typedef enum {
    ST_ERROR_MEMORY,
    ST_ERROR_INPUT, /* a file is malformed, damaged or past a limit */
    ST_ERROR_IO,
    ST_ERROR_USAGE, /* options that are invalid or contradict each other */
    ST_ERROR_CANCELLED,
} st_error_kind;

typedef struct {
    st_error_kind kind;
    char message[1024]; /* "FILE:PLACE: cause; cure" */
} st_error;

#define ST_TRY(call)                                                                                         \
    do {                                                                                                     \
        if (!(call))                                                                                         \
            return false;                                                                                    \
    } while (0)

#define ST_PRINTF(at, first) __attribute__((format(printf, at, first)))

void st_error_set(st_error *error, st_error_kind kind, const char *format, ...) ST_PRINTF(3, 4);

/* As st_error_set with ST_ERROR_IO, followed by ": " and the text of the errno value `number`. */
void st_error_set_errno(st_error *error, int number, const char *format, ...) ST_PRINTF(3, 4);

/* Puts the formatted text and ": " before the message. */
void st_error_prefix(st_error *error, const char *format, ...) ST_PRINTF(2, 3);

const char *st_error_message(const st_error *error);

/* `return st_fail(error, KIND, format, ...)` sets the error and yields false. */
#define st_fail(...) (st_error_set(__VA_ARGS__), false)
#define st_fail_errno(...) (st_error_set_errno(__VA_ARGS__), false)

#endif
