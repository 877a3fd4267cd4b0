#include "pipeline/summary.h"

#include "pipeline/layers/near_misses.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

typedef struct {
    uint64_t count;
    const char *one, *many;
} amount;

/* "1 line, 3 polygons": the amounts that are not 0, between `before` and `after`; nothing if all are. */
static bool list_amounts(st_bytes *text, const char *before, const amount *amounts, size_t count,
                         const char *after) {
    const char *separator = before;
    for (size_t i = 0; i < count; i++) {
        amount a = amounts[i];
        if (!a.count)
            continue;
        ST_TRY(st_bytes_format(text, "%s%" PRIu64 " %s", separator, a.count,
                               a.count == 1 || !a.many ? a.one : a.many));
        separator = ", ";
    }
    return separator == before || st_bytes_format(text, "%s", after);
}

#define LIST(text, before, after, ...)                                                                       \
    list_amounts(text, before, (amount[]){__VA_ARGS__}, ST_COUNT(((amount[]){__VA_ARGS__})), after)

bool st_summarise_features(const st_features *features, st_bytes *text) {
    uint64_t sheets = 0;
    for (size_t i = 0; i < features->features.count; i++)
        sheets += !i || features->features.at[i].sheet != features->features.at[i - 1].sheet;
    return st_bytes_format(text, "layer %s", features->name) &&
           LIST(text, ": ", "\n", {sheets, "sheet", "sheets"},
                {features->features.count, "feature", "features"},
                {features->points.count, "vertex", "vertices"});
}

/* One value for all of a layer's advice, so that it can all be pasted. */
static double advised_tolerance(const st_seam_report *report) {
    return st_tolerance_for(fmax(report->blocked.metres,
                                 report->near_misses.count ? st_vec_last(&report->near_misses).metres : 0));
}

static bool summarise_misses(const st_seam_report *report, st_read_mode mode, bool written, st_bytes *text) {
    double nearest = report->near_misses.at[0].metres, furthest = st_vec_last(&report->near_misses).metres;
    bool one = report->near_misses.count == 1;
    ST_TRY(LIST(text, "  ", "", {report->near_misses.count, "near miss", "near misses"}));
    ST_TRY(one || st_bytes_format(text, " of %.2f", nearest));
    ST_TRY(
        st_bytes_format(text, " %s %.2f%s", one ? "of" : "to", furthest, mode == ST_READ_PLANAR ? "" : " m"));
    return st_bytes_format(text, "; --seam-tolerance %g would join %s%s\n", advised_tolerance(report),
                           one ? "it" : "them",
                           written || mode != ST_READ_MERCATOR ? "" : ", and --near-misses FILE shows where");
}

bool st_summarise_seaming(const st_seam_report *report, st_read_mode mode, bool misses_written,
                          st_bytes *text) {
    ST_TRY(
        st_bytes_format(text, "  seamed: %" PRIu64 " join%s", report->joins, report->joins == 1 ? "" : "s"));
    ST_TRY(LIST(
        text, ", ", "", {report->rings, "ring closed", "rings closed"},
        {report->dissolved, "polygon piece dissolved", "polygon pieces dissolved"},
        {report->duplicates, "repeated feature drawn once", "repeated features drawn once"},
        {report->reversed, "piece reversed", "pieces reversed"},
        {report->trimmed, "overlap trimmed", "overlaps trimmed"},
        {report->moved, "vertex moved or added", "vertices moved or added"},
        {report->noded, "vertex added where neighbours touch", "vertices added where neighbours touch"}));
    ST_TRY(st_bytes_format(text, "\n"));
    ST_TRY(LIST(text, "  warning: ",
                misses_written || mode != ST_READ_MERCATOR ? "\n" : "; --near-misses FILE shows where\n",
                {report->overlaps.count, "overlap between sheets is left, and drawn twice",
                 "overlaps between sheets are left, and drawn twice"}));
    return !report->near_misses.count || summarise_misses(report, mode, misses_written, text);
}

/* Quoted for a shell, if it needs to be. */
static bool add_word(const char *word, st_bytes *text) {
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_@:.-";
    if (*word && !word[strspn(word, plain)])
        return st_bytes_format(text, "%s", word);
    ST_TRY(st_bytes_format(text, "'"));
    for (const unsigned char *c = (const unsigned char *)word; *c; c++)
        ST_TRY(*c == '\''               ? st_bytes_format(text, "'\\''")
               : *c < ' ' || *c == 0x7f ? st_bytes_format(text, "'$'\\x%02x''", *c)
                                        : st_bytes_format(text, "%c", *c));
    return st_bytes_format(text, "'");
}

static bool add_flags(const char *flag, const char *const *names, size_t count, st_bytes *text) {
    for (size_t i = 0; i < count; i++)
        ST_TRY(st_bytes_format(text, " --%s ", flag) && add_word(names[i], text));
    return true;
}

/* Flags apply to every layer, and --seam-on would loosen the others far more than --seam-ignore does. A flag
 * also replaces the configuration's list, so the attributes that are ignored already are named again. */
bool st_summarise_blocked(const st_seam_report *report, st_read_mode mode, const st_seam_options *options,
                          bool only_layer, st_bytes *text) {
    const st_blocked *blocked = &report->blocked;
    if (!blocked->joins && !blocked->dissolved && !blocked->duplicates)
        return true;
    ST_TRY(LIST(text, "  warning: ", "", {blocked->joins, "more join", "more joins"},
                {blocked->dissolved, "polygon piece", "polygon pieces"},
                {blocked->duplicates, "repeated line", "repeated lines"}));
    ST_TRY(st_bytes_format(text, " could be seamed across sheet edges, but the pieces differ in"));
    for (size_t i = 0; i < blocked->by.count; i++)
        ST_TRY(st_bytes_format(text, i ? ", " : " ") && add_word(blocked->by.at[i], text));
    ST_TRY(blocked->metres <= 0 || st_bytes_format(text, " and miss by up to %.2f%s", blocked->metres,
                                                   mode == ST_READ_PLANAR ? "" : " m"));
    ST_TRY(st_bytes_format(text, ";"));
    ST_TRY(only_layer && blocked->rest.count
               ? add_flags("seam-on", (const char *const *)blocked->rest.at, blocked->rest.count, text)
               : add_flags("seam-ignore", options->ignore, options->ignore_count, text) &&
                     add_flags("seam-ignore", (const char *const *)blocked->by.at, blocked->by.count, text));
    ST_TRY(blocked->metres <= 0 || st_bytes_format(text, " --seam-tolerance %g", advised_tolerance(report)));
    return st_bytes_format(text, " would join them\n");
}

bool st_summarise_repairs(const st_repair_report *report, st_bytes *text) {
    ST_TRY(LIST(text, "  repaired ", "", {report->repaired, "polygon", "polygons"}));
    ST_TRY(!report->repaired ||
           (LIST(text, ": ", "", {report->tangled, "tangled", NULL},
                 {report->repeated, "with repeated points", NULL}, {report->unclosed, "unclosed", NULL}) &&
            st_bytes_format(text, "\n")));
    return LIST(text, "  left out ", " without length or area\n", {report->collapsed, "feature", "features"});
}

bool st_summarise_group(const st_layer *layers, size_t count, uint32_t group, st_bytes *text) {
    const char *separator = "layers that share borders, simplified together: ";
    for (size_t i = 0; i < count; i++) {
        if (layers[i].group != group)
            continue;
        ST_TRY(st_bytes_format(text, "%s%s", separator, layers[i].name));
        separator = ", ";
    }
    return st_bytes_format(text, "\n");
}

uint64_t st_count_vertices(const st_model *model) {
    uint64_t vertices = 0;
    for (size_t i = 0; i < model->layers.count; i++)
        vertices += model->layers.at[i].points.count + model->layers.at[i].point_features.count;
    return vertices;
}

bool st_summarise_model(const st_model *model, uint64_t file_size, st_bytes *text) {
    return LIST(text, "model: ", "\n", {model->layers.count, "layer", "layers"},
                {st_count_vertices(model), "vertex", "vertices"}, {file_size, "byte", "bytes"});
}
