/* From inputs to the sheets that they name. */
#ifndef ST_READ_SHEETS_H
#define ST_READ_SHEETS_H

#include "read/inputs/format.h"
#include "read/layers/hints.h"
#include "read/notes.h"
#include "read/read.h"

/* A file, a member of a zip archive, or a worksheet. It owns its strings. */
typedef struct {
    char *path;   /* on disk, or "-". For a member it is that of the outermost archive */
    char *member; /* NULL, or GDAL's path to the file inside its archives */
    char *name;   /* for messages, as in "delivery.zip/SU/Road.shp" */
    char *layer;  /* for features that name none */
    const st_input *input;
    const st_hints *hints;
    st_format format;   /* unknown for a pipe, until it is opened */
    uint64_t size;      /* 0 if it is not known */
    bool is_pipe;       /* or standard input; it can be read only once */
    uint32_t worksheet; /* its number in the workbook */

    size_t below_input;  /* where the part of `name` that the input's path does not give begins; 0 if none */
    bool names_layers;   /* even a lone layer in the file keeps the name that it has there */
    bool layers_scanned; /* the other sheets were checked for that layer; see gdal/gdal.c */
    bool has_theme;      /* `layer` is a theme that was found in `name` */
    bool ignores_case;   /* options name its fields in any letter case */
    unsigned kinds;      /* a bit for each st_kind that has been read from it into `layer` */

    /* With a cache; see files/parsed.h. */
    uint64_t key;           /* 0 if its batches are not to be kept */
    const st_pair *batches; /* NULL, or its part of the cache's `before` */
    size_t batch_count;
    st_file_range *range;       /* NULL, or all that this job of a cluster reads of it */
    uint64_t ambiguous_columns; /* for the tally, if `batches` are those of ranges, which cannot count them */
} st_sheet;

/* How many of its bytes are to be read. */
static inline uint64_t st_sheet_bytes(const st_sheet *sheet) {
    return sheet->range ? sheet->range->end.offset - sheet->range->begin.offset : sheet->size;
}

typedef ST_VEC(st_sheet) st_sheets;

/* Appends the input's sheets in the order of their names, and notes the files that it passes over. */
bool st_sheets_add(st_sheets *sheets, const st_input *input, st_notes *notes, st_error *error);

/* Appends the path of each sheet and of each file that is read with one, such as a .dbf, each with its zero.
 * An archive comes once for each of its members. */
bool st_sheets_list_files(const st_sheets *sheets, st_bytes *paths, st_error *error);

/* Fails if `output`, which may be NULL, is one of those files. */
bool st_sheets_check_output(const st_sheets *sheets, const char *output, st_error *error);

void st_sheet_free(st_sheet *sheet);
void st_sheets_free(st_sheets *sheets);

/* Whether `layer` is the name that a layer takes from this file or directory. */
bool st_sheets_is_named(const char *path, const char *layer);

/* What to call a path in messages. */
const char *st_sheets_name(const char *path);

/* Puts the sheet's name before the message: "a.csv:12: ..." if that starts with a line, else "a.csv: ...". */
void st_sheet_name_error(const st_sheet *sheet, st_error *error);

/* Whether a column that has no type of its own must be read as text, whatever its cells look like. */
bool st_sheet_wants_text(const st_sheet *sheet, const char *layer, st_slice column);

/* Replaces `layer` with a copy of the name, as UTF-8. */
bool st_sheet_set_layer(st_sheet *sheet, st_slice name);

/* Appends GDAL's path to the sheet. */
bool st_sheet_gdal_path(const st_sheet *sheet, st_bytes *path, st_error *error);

/* Appends the path of the file beside the sheet that has this ending, in either case; or nothing if there is
 * none. For a member of an archive it is GDAL's path. */
bool st_sheet_find_sidecar(const st_sheet *sheet, const char *ending, st_bytes *path, st_error *error);

/* Appends the text of that file, if there is one, and a zero that is not counted. */
bool st_sheet_read_sidecar(const st_sheet *sheet, const char *ending, st_bytes *text, st_error *error);

#endif
