/* GDAL and PROJ are slow to load and large, so each is behind a module that is loaded on first use. A module
 * exports one table, named `seamtile_plugin`, and belongs to one version of Seamtile.
 *
 * A module knows nothing of the pager (base/spill/pager.h). So a vector that it fills must start empty, and
 * be freed with free() or st_plugin_take. */
#ifndef ST_READ_PLUGIN_H
#define ST_READ_PLUGIN_H

#include "base/error.h"
#include "base/vec.h"
#include "geometry/point.h"
#include "read/inputs/format.h"

#define ST_PLUGIN_EXPORT __attribute__((visibility("default")))

typedef struct {
    const char *version;
    /* A transformation may be used by one thread at a time. */
    void *(*open)(const char *crs, st_error *error);
    /* Returns false if the datum is unknown and plainly not WGS 84, so that the points are only near. */
    bool (*to_degrees)(void *transform, st_xy *points, size_t count);
    /* Whether all meridians meet in one point of the system at this latitude, 90 or -90. */
    bool (*pole_is_point)(void *transform, double latitude);
    void (*close)(void *transform);
} st_proj_plugin;

/* The module copies `path`, `text` and `crs`. The rest must outlive the open file. */
typedef struct {
    const char *path; /* as GDAL takes it */
    st_format format;
    const st_format_facts *facts;
    st_slice text;               /* if not empty, it is read in place of the file */
    const char *crs;             /* from a sidecar that GDAL does not read, or NULL */
    const char *encoding;        /* of its text, or NULL for the file's own */
    const char *geometry_column; /* or NULL for the first */
    bool names_only;             /* no features will be read */
    /* Whether the user asks for a field by name. Row numbers and the like are attributes only then. */
    bool (*is_named)(const void *user, const char *field);
    /* Whether a field of the current layer is text, even if its values look like numbers. */
    bool (*must_be_text)(const void *user, const char *field);
    const void *user;
} st_gdal_request;

typedef struct {
    char *name; /* the caller frees it */
    uint64_t size;
} st_zip_member;

typedef ST_VEC(st_zip_member) st_zip_members;

typedef struct {
    const char *version;
    bool (*has_driver)(const char *name);
    void *(*open)(const st_gdal_request *request, st_error *error);
    size_t (*layer_count)(void *file); /* of those with geometry, or of a workbook's worksheets */
    const char *(*layer_name)(void *file, size_t layer);
    /* Gives records of about `size` bytes, and tells what share of the layer is read: 1 only at its end. In
     * a file without layers, layer 0 gives the file's notes. */
    bool (*read)(void *file, size_t layer, st_bytes *records, size_t size, double *share, st_error *error);
    bool (*write_csv)(void *file, size_t worksheet, st_bytes *text, st_error *error);
    void (*close)(void *file);

    /* These take GDAL's paths into zip archives. The list is of files, in the order of their names. */
    bool (*list_members)(const char *archive, st_zip_members *members, st_error *error);
    bool (*has_member)(const char *path);
    void *(*open_member)(const char *path, st_error *error);
    /* Reads `size` bytes, or at the end lowers it. `bytes` must not be paged. */
    bool (*read_member)(void *member, uint8_t *bytes, size_t *size, st_error *error);
    void (*close_member)(void *member);
} st_gdal_plugin;

/* The table of the module "gdal" or "proj", which stays loaded. `purpose` begins the message if it is
 * missing. */
const void *st_plugin_load(const char *name, const char *purpose, st_error *error);

/* Appends the bytes that a module gave, and frees them in any case. */
bool st_plugin_take(st_bytes *bytes, st_bytes given);

/* Appends a file's path in the form that GDAL must be given. */
bool st_plugin_path(const char *path, st_bytes *absolute, st_error *error);

#endif
