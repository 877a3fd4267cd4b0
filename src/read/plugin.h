/* GDAL and PROJ are slow to load and large, so each is behind a module that is loaded on first use. A module
 * exports one table, named `seamtile_plugin`, and belongs to one version of Seamtile. */
#ifndef ST_READ_PLUGIN_H
#define ST_READ_PLUGIN_H

#include "base/error.h"
#include "base/vec.h"
#include "geometry/point.h"

#define ST_PLUGIN_EXPORT __attribute__((visibility("default")))

typedef struct {
    const char *version;
    /* A transformation may be used by one thread at a time. */
    void *(*open)(const char *crs, st_error *error);
    void (*to_degrees)(void *transform, st_xy *points, size_t count);
    void (*close)(void *transform);
} st_proj_plugin;

typedef struct {
    const char *path;   /* absolute */
    const char *ending; /* in small letters; it decides the one driver that may read the file */
    bool gzip;
    const char *encoding; /* of a Shapefile, or NULL for its own */
    /* Whether the user asks for a field by name. Row numbers and the like are attributes only then. */
    bool (*is_named)(const void *user, const char *field);
    const void *user;
} st_gdal_request;

typedef struct {
    const char *version;
    void *(*open)(const st_gdal_request *request, st_error *error);
    size_t (*layer_count)(void *file); /* of those with geometry */
    const char *(*layer_name)(void *file, size_t layer);
    /* Appends records of about `size` bytes, and tells what share of the layer is read: 1 only at its end. */
    bool (*read)(void *file, size_t layer, st_bytes *records, size_t size, double *share, st_error *error);
    void (*close)(void *file);

    /* For a zip archive that holds none of GDAL's formats, appends the name of each member and a zero. */
    bool (*list_members)(const char *path, st_bytes *names, st_error *error);
    void *(*open_member)(const char *path, const char *member, st_error *error);
    /* Reads `size` bytes, or at the end lowers it. */
    bool (*read_member)(void *member, uint8_t *bytes, size_t *size, st_error *error);
    void (*close_member)(void *member);
} st_gdal_plugin;

/* The table of the module "gdal" or "proj", which stays loaded. `purpose` begins the message if it is
 * missing. */
const void *st_plugin_load(const char *name, const char *purpose, st_error *error);

/* Writes a file's path in the form that GDAL must be given. After a failure there is nothing to free. */
bool st_plugin_path(const char *path, st_bytes *absolute, st_error *error);

#endif
