#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void append_cause(st_error *error, const char *cause) {
    size_t used = strlen(error->message);
    snprintf(error->message + used, sizeof error->message - used, ": %s", cause);
}

void st_error_set(st_error *error, st_error_kind kind, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    error->kind = kind;
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

void st_error_set_errno(st_error *error, int number, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    error->kind = number == ENOMEM ? ST_ERROR_MEMORY : ST_ERROR_IO;
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    append_cause(error, strerror(number));
}

void st_error_prefix(st_error *error, const char *format, ...) {
    st_error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    append_cause(error, st_error_message(&cause));
}

const char *st_error_message(const st_error *error) {
    return error->message[0] ? error->message : "out of memory; free some, or use fewer threads";
}
