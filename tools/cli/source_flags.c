#include "source_flags.h"

const cli_flag cli_input_flags[] = {
    {"layer", 'l', "LAYER", "put every input into this one layer"},
    {"named-layer", 'L', "LAYER:PATH", "read a file, directory or pattern into this layer; repeatable"},
    {"layer-per-theme", 0, NULL, "make a layer of each theme, as of Road in SU_Road.shp"},
    {"projection", 's', "CRS", "the inputs' coordinate system, such as EPSG:27700"},
    {"encoding", 0, "NAME", "the inputs' text encoding, such as CP1252"},
    {"geometry-column", 0, "NAME", "which of several geometries to read; for CSV also X,Y"},
    {"long-edges", 0, "WAY", "edges of over 180 degrees: auto, as-written or shorter"},
    {0}};

const cli_flag cli_attribute_flags[] = {
    {"include", 'y', "ATTRIBUTE", "keep this attribute and drop the others; repeatable"},
    {"exclude", 'x', "ATTRIBUTE", "drop this attribute; repeatable"},
    {"exclude-all", 'X', NULL, "drop every attribute"},
    {"use-attribute-for-id", 0, "NAME", "take feature ids from this attribute"},
    {0}};

const cli_flag cli_seam_flags[] = {
    {"no-seam", 0, NULL, "leave the pieces that sheet edges cut apart"},
    {"seam-tolerance", 0, "METRES", "also join ends and edges that miss by less than this"},
    {"seam-on", 0, "ATTRIBUTE", "match pieces on this attribute alone; repeatable"},
    {"seam-ignore", 0, "ATTRIBUTE", "match pieces without this attribute, or @id; repeatable"},
    {"seam-reverse", 0, "WHERE", "where a line may be reversed to join: sheet-edges, never or anywhere"},
    {"sheet-grid", 0, "SIZE", "sheet edges lie on a grid of this size, in the source's units"},
    {0}};

const cli_flag cli_method_flags[] = {
    {"method", 0, "METHOD", "area (the default), weighted, height or douglas-peucker"},
    {"favour", 0, "SIDE", "favour the left or the right side of each line"},
    {0}};

static bool is_listed(const cli_flag *const *tables, const cli_flag *wanted) {
    for (; *tables; tables++)
        for (const cli_flag *flag = *tables; flag->name; flag++)
            if (flag == wanted)
                return true;
    return false;
}

bool cli_set_options(const cli_arguments *arguments, const cli_flag *const *tables, st_options *options,
                     st_error *error) {
    for (size_t i = 0; i < arguments->flags.count; i++) {
        cli_given given = arguments->flags.at[i];
        st_option option = st_option_named(given.flag->name);
        if (option < ST_OPTION_COUNT && is_listed(tables, given.flag) && !given.foreign)
            ST_TRY(st_options_set(options, option, given.value, "--", error));
    }
    for (size_t i = 0; i < arguments->operands.count; i++) {
        if (!*arguments->operands.at[i])
            return st_fail(error, ST_ERROR_USAGE, "an input's path is empty");
        ST_TRY(st_options_set(options, ST_OPTION_INPUTS, arguments->operands.at[i], "", error));
    }
    return true;
}
