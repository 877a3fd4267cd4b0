/* From inputs to the files that they name. */
#ifndef ST_READ_SHEETS_H
#define ST_READ_SHEETS_H

#include "read/read.h"
#include "read/tally.h"

typedef struct st_format st_format;

typedef struct {
    char *path;
    const char *name; /* for messages */
    char *layer;      /* for features that name none */
    const st_input *input;
    const st_format *format;
    uint64_t size;
} st_sheet;

typedef ST_VEC(st_sheet) st_sheets;

/* Appends the input's file, or the sheets in and under its directory in the order of their paths. */
bool st_sheets_add(st_sheets *sheets, const st_input *input, st_tally *tally, st_error *error);

void st_sheets_free(st_sheets *sheets);

/* What to call a path in messages. */
const char *st_sheets_name(const char *path);

/* What follows the last dot of a file's name, leaving ".gz" aside. Empty if there is no such dot. */
st_slice st_sheets_ending(const char *path);

#endif
