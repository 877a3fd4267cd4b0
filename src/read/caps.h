/* Limits on the input. docs/limits.md lists them. */
#ifndef ST_READ_CAPS_H
#define ST_READ_CAPS_H

enum {
    ST_MAX_NESTING = 128,          /* of JSON values, and of collections of geometries */
    ST_MAX_VALUE_BYTES = 16 << 20, /* one attribute's value */
    ST_MAX_NAME_BYTES = 1024,      /* the name of an attribute or a layer */
    ST_MAX_FIELDS = 10000,         /* attributes of one feature */
    ST_MAX_FEATURE_BYTES = 512 << 20,
    ST_MAX_LAYERS = 4096,
    ST_MAX_FOLDER_DEPTH = 32,
    ST_MAX_ZIP_DEPTH = 4,   /* of archives in archives */
    ST_MAX_CRS_BYTES = 256, /* the name in a GeoJSON `crs` member */
    /* A compressed file is refused when it inflates past both of these. */
    ST_FREE_INFLATION = 128 << 20,
    ST_MAX_INFLATION_RATIO = 250,
};

#endif
