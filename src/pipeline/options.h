/* The options of a build. Flags, configuration keys and the public API share their names and their checks. */
#ifndef ST_PIPELINE_OPTIONS_H
#define ST_PIPELINE_OPTIONS_H

#include "base/error.h"
#include "base/vec.h"

typedef enum {
    ST_OPTION_OUTPUT,
    ST_OPTION_DIRECTORY,
    ST_OPTION_CHANGED_TILES,
    ST_OPTION_CACHE,
    ST_OPTION_TEMP_FOLDER,
    ST_OPTION_MEMORY,
    ST_OPTION_FORCE,
    ST_OPTION_CONFIG,
    ST_OPTION_THREADS,
    ST_OPTION_SHARD,
    ST_OPTION_STAGE,
    ST_OPTION_NEAR_MISSES,
    ST_OPTION_NAME,
    ST_OPTION_ATTRIBUTION,
    ST_OPTION_DESCRIPTION,
    ST_OPTION_MINZOOM,
    ST_OPTION_MAXZOOM,
    ST_OPTION_LEAST_GUESS,
    ST_OPTION_NO_TILE_STATS,
    ST_OPTION_MAX_TILE_BYTES,
    ST_OPTION_MAX_TILES,
    ST_OPTION_THRESHOLD,
    ST_OPTION_MAX_TILE_FEATURES,
    ST_OPTION_EXTEND_ZOOMS,
    ST_OPTION_BUFFER,
    ST_OPTION_FULL_DETAIL,
    ST_OPTION_LOW_DETAIL,
    ST_OPTION_SIMPLIFICATION,
    ST_OPTION_NO_SIMPLIFICATION,
    ST_OPTION_SIMPLIFY_ONLY_LOW,
    ST_OPTION_NO_COMPRESSION,
    ST_OPTION_KEEP_HIGHEST,
    ST_OPTION_KEEP_LOWEST,
    ST_OPTION_KEEP_ORDER,
    ST_OPTION_DROP_RATE,
    ST_OPTION_BASE_ZOOM,
    ST_OPTION_CLUSTER_DISTANCE,
    ST_OPTION_CLUSTER_MAXZOOM,
    ST_OPTION_CLUSTER_AS_NEEDED,
    ST_OPTION_ACCUMULATE,
    ST_OPTION_INPUTS,
    ST_OPTION_LAYER,
    ST_OPTION_NAMED_LAYER,
    ST_OPTION_LAYER_PER_THEME,
    ST_OPTION_PROJECTION,
    ST_OPTION_ENCODING,
    ST_OPTION_GEOMETRY_COLUMN,
    ST_OPTION_LONG_EDGES,
    ST_OPTION_INCLUDE,
    ST_OPTION_EXCLUDE,
    ST_OPTION_EXCLUDE_ALL,
    ST_OPTION_ID_ATTRIBUTE,
    ST_OPTION_FEATURE_FILTER,
    ST_OPTION_FEATURE_FILTER_FILE,
    ST_OPTION_ATTRIBUTE_TYPE,
    ST_OPTION_SET_ATTRIBUTE,
    ST_OPTION_JOIN,
    ST_OPTION_JOIN_ON,
    ST_OPTION_LABEL_POINTS,
    ST_OPTION_POLYGONS_TO_LABELS,
    ST_OPTION_GENERATE_IDS,
    ST_OPTION_ORDER_BY,
    ST_OPTION_CLIP_BOX,
    ST_OPTION_NO_SEAM,
    ST_OPTION_SEAM_TOLERANCE,
    ST_OPTION_SEAM_ON,
    ST_OPTION_SEAM_IGNORE,
    ST_OPTION_SEAM_REVERSE,
    ST_OPTION_SHEET_GRID,
    ST_OPTION_METHOD,
    ST_OPTION_FAVOUR,
    ST_OPTION_COUNT
} st_option;

typedef enum {
    ST_TAKES_NOTHING,
    ST_TAKES_TEXT,
    ST_TAKES_WHOLE,
    ST_TAKES_REAL,
    ST_TAKES_CHOICE,
    ST_TAKES_SHARD,
} st_option_type;

enum {
    ST_IN_FILE = 1,      /* a key at the top of a configuration file */
    ST_IN_LAYER = 2,     /* a key of one of its layers */
    ST_IN_MODEL = 4,     /* a model file keeps it, as the default of the builds from it */
    ST_FOR_READING = 8,  /* it says how inputs are read */
    ST_FOR_PREPARE = 16, /* it changes the model, so a build from a model file cannot take it */
    ST_REPEATS = 32,
    ST_IS_PATH = 64,
    ST_IS_UTF8 = 128,
    ST_STEERS = 256,        /* it steers the selection, and a model file keeps it for each layer */
    ST_ON_ATTRIBUTES = 512, /* it chooses attributes, which the readers can do by themselves */
    ST_FOR_RULES = 1024,    /* it needs the rules of rules/rules.h */
    ST_IS_JSON = 2048,      /* a configuration may write its JSON as YAML */
    ST_MAY_GUESS = 4096,    /* it takes "g", as ST_ZOOM_GUESS */
    ST_MAY_COUNT = 8192, /* it takes tippecanoe's "g", "gWIDTH" or "fCOUNT", as minus the points in a tile */
};

/* Checks a value beyond its type. The caller puts the option's name before the error. */
typedef bool st_option_check(const char *text, st_error *error);

typedef struct {
    const char *name;
    st_option_type type;
    unsigned traits;
    double least, most, preset; /* the range of a number, and its default */
    const char *const *choices; /* ends with NULL */
    st_option_check *check;     /* may be NULL */
} st_option_rule;

extern const st_option_rule st_option_rules[ST_OPTION_COUNT];

/* The value of a zoom that leaves the choice to the data. */
enum { ST_ZOOM_GUESS = -1, ST_MAX_SHARDS = 1000000 };

typedef struct {
    bool given;
    ST_VEC(char *) texts; /* as given: the last alone, unless the option repeats */
    double number;        /* 1 or 0 for a switch; the index of a choice; a shard's number */
    unsigned out_of;      /* how many shards */
} st_option_value;

/* A zeroed one has nothing given. */
typedef struct {
    st_option_value values[ST_OPTION_COUNT];
} st_options;

/* Checks and copies `text`. For a switch that is NULL, "true" or "false". Errors are of usage, and start with
 * the option's name, after `dashes`. */
bool st_options_set(st_options *options, st_option option, const char *text, const char *dashes,
                    st_error *error);

/* The option of that name, or ST_OPTION_COUNT. */
st_option st_option_named(const char *name);

/* Fills `names` with those of the options that have all of `traits`, and gives their number. */
size_t st_option_names(unsigned traits, const char **names);

void st_options_free(st_options *options);

#endif
