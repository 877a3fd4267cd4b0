/* The file formats, and how each is known by its name or its first bytes. */
#ifndef ST_READ_FORMAT_H
#define ST_READ_FORMAT_H

#include "base/vec.h"

typedef enum {
    ST_FORMAT_UNKNOWN,
    ST_FORMAT_GEOJSON,
    ST_FORMAT_CSV,
    ST_FORMAT_ZIP,
    ST_FORMAT_WORKBOOK, /* GDAL turns each worksheet into CSV */
    /* GDAL reads the rest. */
    ST_FORMAT_SHAPEFILE,
    ST_FORMAT_GEOPACKAGE,
    ST_FORMAT_FLATGEOBUF,
    ST_FORMAT_GML,
    ST_FORMAT_KML,
    ST_FORMAT_GPX,
    ST_FORMAT_TOPOJSON,
    ST_FORMAT_ESRI_JSON,
    ST_FORMAT_FILE_GDB,
    ST_FORMAT_MAPINFO_TAB,
    ST_FORMAT_MAPINFO_MIF,
    ST_FORMAT_DXF,
    ST_FORMAT_SPATIALITE,
    ST_FORMAT_GEOPARQUET,
    ST_FORMAT_COUNT
} st_format;

typedef struct {
    const char *name;       /* as in "it cannot be read as ..." */
    const char *endings;    /* that settle the format; lower case, separated by spaces */
    const char *drivers[4]; /* the only drivers of GDAL that may open it */
    bool has_layers;        /* a file may hold several, with names of their own */
    bool is_xml;
} st_format_facts;

extern const st_format_facts st_formats[ST_FORMAT_COUNT];

static inline bool st_format_is_gdal(st_format format) {
    return format >= ST_FORMAT_SHAPEFILE;
}

/* A file's name after the last slash, split at its last dot. A final ".gz" belongs to neither part. */
typedef struct {
    st_slice stem, ending;
    bool gzip;
} st_file_name;

/* The stem also loses an inner ending, as in "roads.shp.zip" or "roads.geo.json". */
st_file_name st_file_name_of(const char *path);

/* ST_FORMAT_UNKNOWN unless the ending settles it. */
st_format st_format_of_name(const char *path);

/* Whether the ending is one that both map data and other files have, such as ".xml" or ".json". */
bool st_format_is_doubtful(const char *path);

/* Whether the file goes with a sheet, as a ".dbf" does. */
bool st_format_is_sidecar(const char *path);

/* The format of a text or binary file that starts with these padded bytes; ST_FORMAT_UNKNOWN if it is plainly
 * not map data. Text that is nothing else is taken for CSV. */
bool st_format_of_content(st_slice start, st_format *format);

/* A format that is known but not read. */
typedef struct {
    const char *endings, *name;
    const char *before, *after; /* the command that converts it, on either side of the path */
} st_foreign_format;

/* NULL if the ending names none. */
const st_foreign_format *st_format_foreign(const char *path);

/* Appends "it is NAME, which cannot be read; convert it with: COMMAND", with `path` quoted for a shell. */
bool st_format_advise(const st_foreign_format *format, const char *path, st_bytes *advice);

#endif
