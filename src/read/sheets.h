/* From inputs to the files that they name. */
#ifndef ST_READ_SHEETS_H
#define ST_READ_SHEETS_H

#include "read/read.h"
#include "read/tally.h"

/* What a file's ending says of it. */
typedef enum { ST_FORMAT_UNKNOWN, ST_FORMAT_JSON, ST_FORMAT_CSV, ST_FORMAT_GDAL } st_format;

typedef struct {
    char *path;
    char *member;     /* NULL; or for GeoJSON or CSV in a zip archive, its path, a slash and the name in it */
    const char *name; /* for messages */
    char *layer;      /* for features that name none */
    const st_input *input;
    st_format format;
    bool is_xml; /* by its first bytes */
    uint64_t size;
    bool shares_layer;   /* its only layer is one of several in another sheet of the input */
    bool layers_scanned; /* `shares_layer` is known */
} st_sheet;

typedef ST_VEC(st_sheet) st_sheets;

/* Appends the input's file, or the sheets in and under its directory in the order of their paths. */
bool st_sheets_add(st_sheets *sheets, const st_input *input, st_tally *tally, st_error *error);

/* Fails if `output`, which may be NULL, is a sheet or a file that is read with one, such as a .dbf. */
bool st_sheets_check_output(const st_sheets *sheets, const char *output, st_error *error);

void st_sheets_free(st_sheets *sheets);

/* Whether `layer` is the name that a layer takes from this file or directory. */
bool st_sheets_is_named(const char *path, const char *layer);

/* What to call a path in messages. */
const char *st_sheets_name(const char *path);

/* What follows the last dot of a file's name, leaving ".gz" aside. Empty if there is no such dot. */
st_slice st_sheets_ending(const char *path);

#endif
