/* The parts of the GDAL module. */
#ifndef ST_READ_PLUGINS_GDAL_MODULE_H
#define ST_READ_PLUGINS_GDAL_MODULE_H

#include "base/dictionary.h"
#include "read/layers/column.h"
#include "read/layers/records.h"
#include "read/plugin.h"

#include <gdal.h>

/* gdal_sandbox.c. Between st_gdal_enter and st_gdal_leave GDAL, on this thread only, prints nothing, writes
 * nothing and reaches no network. A program that uses GDAL itself keeps its settings. Starts zeroed. */
typedef struct {
    char **settings;   /* as they were */
    char failure[512]; /* GDAL's first error since st_gdal_enter, or empty */
    char warning[512]; /* the first of those that are yet to be reported */
    uint64_t warnings;
    const char *excuse; /* if not NULL, errors count as warnings, and this goes before them */
} st_gdal_sandbox;

/* Starts the name of a folder in GDAL's memory that holds a changed copy of a file. */
#define ST_GDAL_COPY_FOLDER "/vsimem/seamtile-"

void st_gdal_enter(st_gdal_sandbox *sandbox);
void st_gdal_leave(st_gdal_sandbox *sandbox);

/* Fails with "WHAT: GDAL's message" if GDAL has reported an error. */
bool st_gdal_check(const st_gdal_sandbox *sandbox, const char *what, st_error *error);

/* LIBKML is told to put this before the names of KML's own elements, so that the user's fields never clash.
 */
#define ST_KML_PREFIX "kml:"

/* gdal_gml.c. What a pass over the XML shows, and GDAL does not tell. */
typedef struct {
    char *name;
    char **columns;  /* the elements that hold its geometries */
    char *usual;     /* the one that GDAL takes from the first feature with several; NULL if none has */
    bool has_wanted; /* the user's column is among `columns` */
} st_gml_class;

typedef struct {
    uint64_t first, end; /* bytes of the file */
    uint32_t class_number;
} st_gml_range;

typedef struct {
    ST_VEC(st_gml_class) classes;  /* of features */
    ST_VEC(st_gml_range) unwanted; /* the elements of other geometry columns than the user's */
    uint64_t features;             /* that have a geometry */
    bool official_axes; /* the first srsName is a URN or URL, so coordinates are in the order of its
                           definition */
} st_gml_scan;

/* Fails with the line if the XML is malformed. `wanted` may be NULL. */
bool st_gml_scan_file(const char *path, const char *wanted, st_gml_scan *scan, st_error *error);

/* NULL if the scan met no such feature. */
const st_gml_class *st_gml_find_class(const st_gml_scan *scan, const char *name);

/* Overwrites with spaces the unwanted geometries of the classes that have the wanted one. */
bool st_gml_blank_unwanted(const st_gml_scan *scan, uint8_t *text, uint64_t size, st_error *error);

void st_gml_scan_free(st_gml_scan *scan);

/* gdal_kml.c. The attributes of a KML file, which GDAL knows only by numbers. Starts zeroed. */
typedef struct {
    st_declared_type declared; /* by the first Schema that has the name; serves where a schemaUrl is wrong */
    uint64_t placemark;        /* the last that had it */
    bool repeated;             /* some placemark has it twice */
} st_kml_name;

typedef struct {
    uint32_t name;
    st_declared_type declared;
} st_kml_field;

typedef struct {
    st_dictionary names; /* each ends in a zero */
    ST_VEC(st_kml_name) by_name;
    st_dictionary keys; /* of each field: its name's number, and its schema's id if it is SimpleData */
    ST_VEC(st_kml_field) fields;
} st_kml_fields;

/* The attribute that one of GDAL's fields becomes, and its type. NULL for the elements that only say how a
 * globe should draw a placemark. */
const char *st_kml_attribute(const st_kml_fields *kml, const char *field, st_declared_type *declared);

void st_kml_fields_free(st_kml_fields *kml);

typedef struct {
    OGRLayerH handle;
    char *name;
    int geometry_field;
    bool untyped;                 /* GDAL gives text, and the types are found here */
    ST_VEC(st_column_type) types; /* of each field, if so */
    ST_VEC(const char *) keys;    /* the attribute for each field, or NULL if it is left out */
    const char *row_number;       /* the attribute for it, if the user asks for one */
    int paper_space_field;        /* of DXF, or -1 */
} st_gdal_layer;

typedef struct {
    st_gdal_request request;
    char *path;   /* that GDAL has open */
    char *folder; /* in GDAL's memory, for a changed copy of the file; or NULL */
    char *sidecar_crs;
    GDALDatasetH dataset;
    ST_VEC(st_gdal_layer) layers;
    st_gml_scan gml;
    st_kml_fields kml;
    st_gdal_sandbox sandbox;
    st_bytes records; /* notes and counts from opening it, not yet handed on */
    st_draft draft;
    uint64_t features;       /* read so far, from all layers */
    uint64_t attribute_rows; /* of a MIF's .mid file */

    /* Of the current layer. */
    uint64_t done;
    int64_t total;
    OGRSpatialReferenceH system;
    char *crs;      /* NULL if there is none */
    bool swap_axes; /* GDAL gives northings first */
} st_gdal_file;

/* gdal_open.c. Opens `request`, and fills `layers`. */
bool st_gdal_open_dataset(st_gdal_file *file, st_error *error);

/* gdal_checks.c. Refuses what GDAL would misread in silence. May add open options. */
bool st_gdal_check_files(st_gdal_file *file, char ***options, st_error *error);

/* gdal_gpx.c. Refuses a malformed position, and counts the points without one. */
bool st_gpx_check(st_gdal_file *file, st_error *error);

/* gdal_kml.c. Gives the text that GDAL is to read in place of the file, and fills `kml`. */
bool st_kml_rewrite(st_gdal_file *file, st_bytes *text, st_error *error);

/* The file beside `path` with this ending in either case, or NULL. The caller frees it with CPLFree. */
char *st_gdal_find_sidecar(const char *path, const char *ending);

/* gdal_feature.c. Fills a layer's `keys`, and reads an untyped one through to fill its `types`.
 * Appends any notes. */
bool st_gdal_list_fields(const st_gdal_file *file, st_gdal_layer *layer, st_bytes *out);

/* Appends all of a feature's records but the last. */
bool st_gdal_add_feature(st_gdal_file *file, const st_gdal_layer *layer, OGRFeatureH feature, st_bytes *out,
                         st_error *error);

/* Appends a worksheet's row as a line of CSV. */
bool st_gdal_add_csv_row(OGRFeatureH feature, st_bytes *text);

/* gdal_zip.c. See st_gdal_plugin. */
bool st_gdal_list_members(const char *archive, st_zip_members *members, st_error *error);
bool st_gdal_has_member(const char *path);
void *st_gdal_open_member(const char *path, st_error *error);
bool st_gdal_read_member(void *member, uint8_t *bytes, size_t *size, st_error *error);
void st_gdal_close_member(void *member);

#endif
