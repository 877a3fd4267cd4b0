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

/* The tolerance that closes gaps of `metres`. Near misses that are not much wider are taken in too, so that a
 * layer's two lines of advice mostly name one value. */
static double advise_tolerance(st_build *build, const st_seam_report *report, double metres) {
    double widest = fmax(metres, report->blocked.metres);
    for (size_t i = 0; i < report->near_misses.count && report->near_misses.at[i].metres <= 4 * metres; i++)
        widest = fmax(widest, report->near_misses.at[i].metres);
    double tolerance = st_tolerance_for(widest);
    build->least_advised = build->least_advised > 0 ? fmin(build->least_advised, tolerance) : tolerance;
    build->most_advised = fmax(build->most_advised, tolerance);
    return tolerance;
}

static bool could_show_where(const st_build *build) {
    return !build->near_miss_file && build->mode == ST_READ_MERCATOR;
}

static const char *unit_of(const st_build *build) {
    return build->mode == ST_READ_PLANAR ? "" : " m";
}

static bool summarise_misses(st_build *build, const st_seam_report *report, st_bytes *text) {
    double nearest = report->near_misses.at[0].metres, furthest = st_vec_last(&report->near_misses).metres;
    bool one = report->near_misses.count == 1;
    ST_TRY(LIST(text, "  ", "", {report->near_misses.count, "near miss", "near misses"}));
    ST_TRY(one || st_bytes_format(text, " of %.2f", nearest));
    ST_TRY(st_bytes_format(text, " %s %.2f%s", one ? "of" : "to", furthest, unit_of(build)));
    return st_bytes_format(text, "; --seam-tolerance %g would join %s%s\n",
                           advise_tolerance(build, report, furthest), one ? "it" : "them",
                           could_show_where(build) ? ", and --near-misses FILE shows where" : "");
}

static bool summarise_joins(const st_build *build, const st_seam_report *report, st_bytes *text) {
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
    return LIST(text, "  warning: ", could_show_where(build) ? "; --near-misses FILE shows where\n" : "\n",
                {report->overlaps.count, "overlap between sheets is left, and drawn twice",
                 "overlaps between sheets are left, and drawn twice"});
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
static bool summarise_blocked(st_build *build, const st_seam_report *report, const st_seam_options *options,
                              st_bytes *text) {
    const st_blocked *blocked = &report->blocked;
    ST_TRY(LIST(text, "  warning: ", "", {blocked->joins, "more join", "more joins"},
                {blocked->dissolved, "polygon piece", "polygon pieces"},
                {blocked->duplicates, "repeated line", "repeated lines"}));
    ST_TRY(st_bytes_format(text, " could be seamed across sheet edges, but the pieces differ in"));
    for (size_t i = 0; i < blocked->by.count; i++)
        ST_TRY(st_bytes_format(text, i ? ", " : " ") && add_word(blocked->by.at[i], text));
    ST_TRY(blocked->metres <= 0 ||
           st_bytes_format(text, " and miss by up to %.2f%s", blocked->metres, unit_of(build)));
    ST_TRY(st_bytes_format(text, ";"));
    ST_TRY(build->reading.layers.count == 1 && blocked->rest.count
               ? add_flags("seam-on", (const char *const *)blocked->rest.at, blocked->rest.count, text)
               : add_flags("seam-ignore", options->ignore, options->ignore_count, text) &&
                     add_flags("seam-ignore", (const char *const *)blocked->by.at, blocked->by.count, text));
    ST_TRY(blocked->metres <= 0 ||
           st_bytes_format(text, " --seam-tolerance %g", advise_tolerance(build, report, blocked->metres)));
    return st_bytes_format(text, " would join them\n");
}

/* Warns if the advised flag would take the place of what the configuration gives another layer. */
static bool summarise_override(const st_plan *plan, const char *layer, st_option option, st_bytes *text) {
    for (size_t i = 0; !plan->flags->values[option].given && i < plan->layers.count; i++)
        if (plan->layers.at[i].options.values[option].given && strcmp(plan->layers.at[i].name, layer) != 0)
            return st_bytes_format(
                text,
                "  note: as a flag, %s would also replace that of layer %s; set it as a key "
                "of layer %s instead\n",
                st_option_rules[option].name, plan->layers.at[i].name, layer);
    return true;
}

bool st_summarise_seaming(st_build *build, const char *layer, const st_seam_options *options,
                          const st_seam_report *report) {
    st_bytes *text = &build->report->summary;
    bool misses = report->near_misses.count;
    bool blocked = report->blocked.joins || report->blocked.dissolved || report->blocked.duplicates;
    return summarise_joins(build, report, text) && (!misses || summarise_misses(build, report, text)) &&
           (!blocked || (summarise_blocked(build, report, options, text) &&
                         summarise_override(&build->plan, layer, ST_OPTION_SEAM_IGNORE, text))) &&
           (!(misses || report->blocked.metres > 0) ||
            summarise_override(&build->plan, layer, ST_OPTION_SEAM_TOLERANCE, text));
}

bool st_summarise_tolerances(const st_build *build) {
    return build->least_advised == build->most_advised ||
           st_bytes_format(
               &build->report->summary,
               "note: only the last seam-tolerance counts, and for every layer; to follow all the "
               "advice above, give %g\n",
               build->most_advised);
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
