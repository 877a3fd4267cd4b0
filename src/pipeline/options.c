#include "pipeline/options.h"

#include "base/job.h"
#include "base/spill/memory.h"
#include "base/suggest.h"
#include "base/utf8.h"
#include "base/validate.h"
#include "model/zoom.h"
#include "pipeline/cluster/work.h"
#include "pipeline/layers/finishing.h"

#include <string.h>

/* In the order of st_method and st_favour. */
static const char *const methods[] = {"area", "weighted", "height", "douglas-peucker", NULL};
static const char *const ways[] = {"auto", "as-written", "shorter", NULL}; /* st_long_edges */
static const char *const sides[] = {"none", "left", "right", NULL};
/* In the order of st_reversal. */
static const char *const reversals[] = {"sheet-edges", "never", "anywhere", NULL};

enum {
    TILESET = ST_IN_FILE | ST_IN_MODEL,
    STEERING = ST_IN_FILE | ST_IN_LAYER | ST_STEERS | ST_IS_UTF8,
    SHAPING = ST_IN_FILE | ST_IN_LAYER | ST_FOR_PREPARE,
    READING = SHAPING | ST_FOR_READING,
    CHOOSING = SHAPING | ST_ON_ATTRIBUTES,
    RULE = SHAPING | ST_FOR_RULES | ST_IS_UTF8,
    FILE_RULE = ST_IN_FILE | ST_FOR_PREPARE | ST_FOR_RULES | ST_IS_PATH,
};

static bool check_size(const char *text, st_error *error) {
    return st_size_parse(text, &(uint64_t){0}, error);
}

const st_option_rule st_option_rules[ST_OPTION_COUNT] = {
    [ST_OPTION_OUTPUT] = {.name = "output", ST_TAKES_TEXT, ST_IN_FILE | ST_IS_PATH},
    [ST_OPTION_DIRECTORY] = {.name = "output-to-directory", ST_TAKES_TEXT, ST_IN_FILE | ST_IS_PATH},
    [ST_OPTION_CHANGED_TILES] = {.name = "changed-tiles", ST_TAKES_TEXT, ST_IN_FILE | ST_IS_PATH},
    [ST_OPTION_CACHE] = {.name = "cache", ST_TAKES_TEXT, ST_IN_FILE | ST_IS_PATH},
    [ST_OPTION_TEMP_FOLDER] = {.name = "temporary-directory", ST_TAKES_TEXT, ST_IN_FILE | ST_IS_PATH},
    [ST_OPTION_MEMORY] = {.name = "memory", ST_TAKES_TEXT, ST_IN_FILE, .check = check_size},
    [ST_OPTION_FORCE] = {.name = "force", ST_TAKES_NOTHING},
    [ST_OPTION_CONFIG] = {.name = "config", ST_TAKES_TEXT, ST_IS_PATH},
    [ST_OPTION_THREADS] = {.name = "threads", ST_TAKES_WHOLE, ST_IN_FILE, 1, ST_MAX_THREADS},
    [ST_OPTION_SHARD] = {.name = "shard", ST_TAKES_SHARD},
    [ST_OPTION_STAGE] = {.name = "stage", ST_TAKES_CHOICE, .choices = st_work_stage_names},
    [ST_OPTION_NEAR_MISSES] = {.name = "near-misses",
                               ST_TAKES_TEXT,
                               ST_IN_FILE | ST_FOR_PREPARE | ST_IS_PATH},
    [ST_OPTION_NAME] = {.name = "name", ST_TAKES_TEXT, TILESET | ST_IS_UTF8},
    [ST_OPTION_ATTRIBUTION] = {.name = "attribution", ST_TAKES_TEXT, TILESET | ST_IS_UTF8},
    [ST_OPTION_DESCRIPTION] = {.name = "description", ST_TAKES_TEXT, TILESET | ST_IN_LAYER | ST_IS_UTF8},
    [ST_OPTION_MINZOOM] = {.name = "minimum-zoom", ST_TAKES_WHOLE, TILESET | ST_IN_LAYER, 0, ST_MAX_ZOOM},
    [ST_OPTION_MAXZOOM] = {.name = "maximum-zoom",
                           ST_TAKES_WHOLE,
                           TILESET | ST_IN_LAYER | ST_MAY_GUESS,
                           0,
                           ST_MAX_ZOOM,
                           ST_ZOOM_GUESS},
    [ST_OPTION_LEAST_GUESS] =
        {.name = "smallest-maximum-zoom-guess", ST_TAKES_WHOLE, TILESET, 0, ST_MAX_ZOOM},
    [ST_OPTION_NO_TILE_STATS] = {.name = "no-tile-stats", ST_TAKES_NOTHING, TILESET},
    [ST_OPTION_MAX_TILE_BYTES] = {.name = "max-tile-bytes", ST_TAKES_WHOLE, TILESET, 0, 2e9, 500000},
    [ST_OPTION_MAX_TILES] = {.name = "max-tiles", ST_TAKES_WHOLE, TILESET, 0, 1e14, 1e8},
    [ST_OPTION_THRESHOLD] =
        {.name = "threshold", ST_TAKES_REAL, ST_IN_FILE | ST_IN_LAYER, 0, 4096 * 4096, ST_DEFAULT_THRESHOLD},
    [ST_OPTION_MAX_TILE_FEATURES] = {.name = "maximum-tile-features", ST_TAKES_WHOLE, TILESET, 0, 2e9},
    [ST_OPTION_EXTEND_ZOOMS] = {.name = "extend-zooms-if-still-dropping", ST_TAKES_NOTHING, TILESET},
    [ST_OPTION_BUFFER] = {.name = "buffer", ST_TAKES_WHOLE, TILESET, 0, ST_MAX_BUFFER, ST_DEFAULT_BUFFER},
    [ST_OPTION_FULL_DETAIL] = {.name = "full-detail",
                               ST_TAKES_WHOLE,
                               TILESET,
                               ST_LEAST_EXTENT_BITS,
                               ST_MOST_EXTENT_BITS,
                               ST_EXTENT_BITS},
    [ST_OPTION_LOW_DETAIL] = {.name = "low-detail",
                              ST_TAKES_WHOLE,
                              TILESET,
                              ST_LEAST_EXTENT_BITS,
                              ST_MOST_EXTENT_BITS,
                              ST_EXTENT_BITS},
    [ST_OPTION_SIMPLIFICATION] = {.name = "simplification", ST_TAKES_REAL, TILESET, 0, 1000, 1},
    [ST_OPTION_NO_SIMPLIFICATION] = {.name = "no-line-simplification", ST_TAKES_NOTHING, TILESET},
    [ST_OPTION_SIMPLIFY_ONLY_LOW] = {.name = "simplify-only-low-zooms", ST_TAKES_NOTHING, TILESET},
    [ST_OPTION_NO_COMPRESSION] = {.name = "no-tile-compression", ST_TAKES_NOTHING, TILESET},
    [ST_OPTION_KEEP_HIGHEST] = {.name = "keep-highest", ST_TAKES_TEXT, STEERING},
    [ST_OPTION_KEEP_LOWEST] = {.name = "keep-lowest", ST_TAKES_TEXT, STEERING},
    [ST_OPTION_KEEP_ORDER] = {.name = "keep-order", ST_TAKES_TEXT, STEERING | ST_REPEATS},
    [ST_OPTION_DROP_RATE] = {.name = "drop-rate", ST_TAKES_REAL, STEERING | ST_MAY_COUNT, 0, 1000},
    [ST_OPTION_BASE_ZOOM] = {.name = "base-zoom", ST_TAKES_WHOLE, STEERING | ST_MAY_COUNT, 0, ST_MAX_ZOOM},
    [ST_OPTION_CLUSTER_DISTANCE] = {.name = "cluster-distance", ST_TAKES_REAL, STEERING, 0, 255},
    [ST_OPTION_CLUSTER_MAXZOOM] =
        {.name = "cluster-maxzoom", ST_TAKES_WHOLE, STEERING | ST_MAY_GUESS, 0, ST_MAX_ZOOM},
    [ST_OPTION_CLUSTER_AS_NEEDED] = {.name = "cluster-densest-as-needed", ST_TAKES_NOTHING, STEERING},
    [ST_OPTION_ACCUMULATE] = {.name = "accumulate-attribute", ST_TAKES_TEXT, STEERING | ST_REPEATS},
    [ST_OPTION_INPUTS] = {.name = "inputs",
                          ST_TAKES_TEXT,
                          ST_IN_FILE | ST_IN_LAYER | ST_REPEATS | ST_IS_PATH},
    [ST_OPTION_LAYER] = {.name = "layer", ST_TAKES_TEXT, ST_FOR_PREPARE | ST_IS_UTF8},
    [ST_OPTION_NAMED_LAYER] = {.name = "named-layer", ST_TAKES_TEXT, ST_FOR_PREPARE | ST_REPEATS},
    [ST_OPTION_LAYER_PER_THEME] = {.name = "layer-per-theme", ST_TAKES_NOTHING, ST_IN_FILE | ST_FOR_PREPARE},
    [ST_OPTION_PROJECTION] = {.name = "projection", ST_TAKES_TEXT, READING},
    [ST_OPTION_ENCODING] = {.name = "encoding", ST_TAKES_TEXT, READING},
    [ST_OPTION_GEOMETRY_COLUMN] = {.name = "geometry-column", ST_TAKES_TEXT, READING},
    [ST_OPTION_LONG_EDGES] = {.name = "long-edges", ST_TAKES_CHOICE, READING, .choices = ways},
    [ST_OPTION_INCLUDE] = {.name = "include", ST_TAKES_TEXT, CHOOSING | ST_REPEATS},
    [ST_OPTION_EXCLUDE] = {.name = "exclude", ST_TAKES_TEXT, CHOOSING | ST_REPEATS},
    [ST_OPTION_EXCLUDE_ALL] = {.name = "exclude-all", ST_TAKES_NOTHING, CHOOSING},
    [ST_OPTION_ID_ATTRIBUTE] = {.name = "use-attribute-for-id", ST_TAKES_TEXT, CHOOSING},
    [ST_OPTION_FEATURE_FILTER] = {.name = "feature-filter",
                                  ST_TAKES_TEXT,
                                  RULE | ST_IS_JSON,
                                  .check = st_check_feature_filter},
    [ST_OPTION_FEATURE_FILTER_FILE] = {.name = "feature-filter-file", ST_TAKES_TEXT, FILE_RULE},
    [ST_OPTION_ATTRIBUTE_TYPE] = {.name = "attribute-type",
                                  ST_TAKES_TEXT,
                                  RULE | ST_REPEATS | ST_IS_JSON,
                                  .check = st_check_attribute_type},
    [ST_OPTION_SET_ATTRIBUTE] = {.name = "set-attribute",
                                 ST_TAKES_TEXT,
                                 RULE | ST_REPEATS | ST_IS_JSON,
                                 .check = st_check_set_attribute},
    [ST_OPTION_JOIN] = {.name = "join", ST_TAKES_TEXT, FILE_RULE | ST_IN_LAYER | ST_REPEATS},
    [ST_OPTION_JOIN_ON] = {.name = "join-on", ST_TAKES_TEXT, RULE | ST_REPEATS},
    [ST_OPTION_LABEL_POINTS] = {.name = "label-points", ST_TAKES_NOTHING, SHAPING},
    [ST_OPTION_POLYGONS_TO_LABELS] = {.name = "convert-polygons-to-label-points", ST_TAKES_NOTHING, SHAPING},
    [ST_OPTION_GENERATE_IDS] = {.name = "generate-ids", ST_TAKES_NOTHING, SHAPING},
    [ST_OPTION_ORDER_BY] = {.name = "order-by", ST_TAKES_TEXT, SHAPING | ST_REPEATS},
    [ST_OPTION_CLIP_BOX] = {.name = "clip-bounding-box",
                            ST_TAKES_TEXT,
                            SHAPING | ST_IS_JSON,
                            .check = st_check_bounding_box},
    [ST_OPTION_NO_SEAM] = {.name = "no-seam", ST_TAKES_NOTHING, SHAPING},
    [ST_OPTION_SEAM_TOLERANCE] = {.name = "seam-tolerance", ST_TAKES_REAL, SHAPING, 0, 100000},
    [ST_OPTION_SEAM_ON] = {.name = "seam-on", ST_TAKES_TEXT, SHAPING | ST_REPEATS},
    [ST_OPTION_SEAM_IGNORE] = {.name = "seam-ignore", ST_TAKES_TEXT, SHAPING | ST_REPEATS},
    [ST_OPTION_SEAM_REVERSE] = {.name = "seam-reverse", ST_TAKES_CHOICE, SHAPING, .choices = reversals},
    [ST_OPTION_SHEET_GRID] = {.name = "sheet-grid", ST_TAKES_REAL, SHAPING, 0, 1e9},
    [ST_OPTION_METHOD] = {.name = "method", ST_TAKES_CHOICE, SHAPING, .choices = methods},
    [ST_OPTION_FAVOUR] = {.name = "favour", ST_TAKES_CHOICE, SHAPING, .choices = sides},
};

static const char digits[] = "0123456789";

/* "g" and "p" stand for 50,000 points, "gW" for as many markers W pixels wide as cover the same area, and
 * "fN" for N. */
static bool parse_point_count(const st_option_rule *rule, const char *dashes, const char *text,
                              double *number, st_error *error) {
    double given = 1;
    if (text[1] || *text == 'f')
        ST_TRY(st_validate_real(dashes, rule->name, text + 1, 0.01, 2e9, &given, error));
    *number = -ST_MAX(*text == 'f' ? given : 50000 / (given * given), 1);
    return true;
}

static bool parse_number(const st_option_rule *rule, const char *dashes, const char *text, double *number,
                         st_error *error) {
    if (rule->traits & ST_MAY_COUNT && (*text == 'g' || *text == 'f' || !strcmp(text, "p")))
        return parse_point_count(rule, dashes, text, number, error);
    if (rule->type == ST_TAKES_REAL)
        return st_validate_real(dashes, rule->name, text, rule->least, rule->most, number, error);
    bool guess = rule->traits & ST_MAY_GUESS && !strcmp(text, "g");
    uint64_t whole = 0;
    ST_TRY(guess || st_validate_whole(dashes, rule->name, text, (uint64_t)rule->least, (uint64_t)rule->most,
                                      &whole, error));
    *number = guess ? ST_ZOOM_GUESS : (double)whole;
    return true;
}

static bool parse_choice(const st_option_rule *rule, const char *text, double *number, st_error *error) {
    size_t count = 0;
    for (; rule->choices[count]; count++)
        if (!strcmp(rule->choices[count], text)) {
            *number = (double)count;
            return true;
        }
    return st_fail(error, ST_ERROR_USAGE, "has no choice \"%s\"; the nearest is \"%s\"", text,
                   st_suggest(text, rule->choices, count));
}

static bool parse_shard(const char *text, st_option_value *value, st_error *error) {
    size_t length = strspn(text, digits);
    const char *rest = length && text[length] == '/' ? text + length + 1 : "";
    uint64_t shard = strtoull(text, NULL, 10), count = strtoull(rest, NULL, 10);
    if (rest[strspn(rest, digits)] || count > ST_MAX_SHARDS || shard >= count)
        return st_fail(error, ST_ERROR_USAGE, "takes I/N, with I from 0 to N - 1 and N up to %d, not \"%s\"",
                       ST_MAX_SHARDS, text);
    value->number = (double)shard;
    value->out_of = (unsigned)count;
    return true;
}

/* Checks all but numbers. The caller puts the option's name before the error. */
static bool parse(const st_option_rule *rule, const char *text, st_option_value *value, st_error *error) {
    if (rule->type == ST_TAKES_NOTHING) {
        value->number = !text || !strcmp(text, "true");
        return !text || value->number != 0 || !strcmp(text, "false") ||
               st_fail(error, ST_ERROR_USAGE, "takes true or false, not \"%s\"", text);
    }
    /* A table's column of row numbers often has no name, and keeps sheets apart. */
    bool may_be_empty = (rule->type == ST_TAKES_TEXT && rule->traits & ST_IN_MODEL) ||
                        rule == &st_option_rules[ST_OPTION_SEAM_IGNORE];
    if (!text || (!*text && !may_be_empty))
        return st_fail(error, ST_ERROR_USAGE, "needs a value");
    if (rule->traits & ST_IS_UTF8 && !st_utf8_valid((const uint8_t *)text, strlen(text)))
        return st_fail(error, ST_ERROR_USAGE, "takes text in UTF-8");
    if (rule->type == ST_TAKES_CHOICE)
        return parse_choice(rule, text, &value->number, error);
    return rule->type != ST_TAKES_SHARD || parse_shard(text, value, error);
}

static void drop_texts(st_option_value *value) {
    while (value->texts.count)
        free(value->texts.at[--value->texts.count]);
}

bool st_options_set(st_options *options, st_option option, const char *text, const char *dashes,
                    st_error *error) {
    const st_option_rule *rule = &st_option_rules[option];
    st_option_value *value = &options->values[option], parsed = {0};
    st_error cause = {0};
    if (!parse(rule, text, &parsed, &cause))
        return st_fail(error, cause.kind, "%s%s %s", dashes, rule->name, cause.message);
    if (rule->type == ST_TAKES_WHOLE || rule->type == ST_TAKES_REAL)
        ST_TRY(parse_number(rule, dashes, text, &parsed.number, error));
    if (rule->check && !rule->check(text, &cause))
        return cause.kind != ST_ERROR_MEMORY &&
               st_fail(error, cause.kind, "%s%s: %s", dashes, rule->name, cause.message);
    char *copy = st_vec_room(&value->texts, 1) ? strdup(text ? text : "true") : NULL;
    ST_TRY(copy);
    if (!(rule->traits & ST_REPEATS))
        drop_texts(value);
    value->texts.at[value->texts.count++] = copy;
    value->number = parsed.number;
    value->out_of = parsed.out_of;
    value->given = true;
    return true;
}

st_option st_option_named(const char *name) {
    st_option option = 0;
    while (option < ST_OPTION_COUNT && strcmp(st_option_rules[option].name, name) != 0)
        option++;
    return option;
}

size_t st_option_names(unsigned traits, const char **names) {
    size_t count = 0;
    for (st_option option = 0; option < ST_OPTION_COUNT; option++)
        if ((st_option_rules[option].traits & traits) == traits)
            names[count++] = st_option_rules[option].name;
    return count;
}

void st_options_free(st_options *options) {
    for (st_option option = 0; option < ST_OPTION_COUNT; option++) {
        drop_texts(&options->values[option]);
        st_array_free(options->values[option].texts.at);
    }
    *options = (st_options){0};
}
