/* The parts of the GDAL module. */
#ifndef ST_READ_PLUGINS_GDAL_MODULE_H
#define ST_READ_PLUGINS_GDAL_MODULE_H

#include "read/layers/column.h"
#include "read/layers/records.h"
#include "read/plugin.h"

#include <gdal.h>

/* Between these two calls GDAL, on this thread only, prints nothing, writes nothing and reaches no network. A
 * program that uses GDAL itself keeps its settings. */
typedef struct {
    char **settings;   /* as they were */
    char failure[512]; /* GDAL's first error, or empty */
} st_gdal_sandbox;

void st_gdal_enter(st_gdal_sandbox *sandbox);
void st_gdal_leave(st_gdal_sandbox *sandbox);

typedef struct {
    OGRLayerH handle;
    char *name;
    bool kml;
    bool untyped;
    bool numbered;                /* the user asks for the row number by its column's name */
    ST_VEC(st_column_type) types; /* of each field, where the file does not say */
    bool fieldless;               /* its only field is a filler */
} st_gdal_layer;

/* Reads a layer of text fields through, to fill its `types`. */
bool st_gdal_find_types(st_gdal_layer *layer);

/* Appends all of a feature's records but the last. `draft` is working space. */
bool st_gdal_add_feature(const st_gdal_layer *layer, OGRFeatureH feature, st_draft *draft, st_bytes *out,
                         st_error *error);

#endif
