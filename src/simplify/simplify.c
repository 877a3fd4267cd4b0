#include "simplify/outputs.h"
#include "tag/exact.h"

#include <inttypes.h>

/* A misspelt name would make all pieces match. */
static bool check_seam_on(const st_reading *reading, const st_seam_options *seam, st_error *error) {
    for (size_t n = 0; n < seam->on_count; n++) {
        size_t i = 0;
        while (i < reading->layers.count && st_dictionary_find(&reading->layers.at[i].attributes.keys,
                                                               seam->on[n], strlen(seam->on[n])) == ST_NONE)
            i++;
        if (i == reading->layers.count)
            return st_fail(error, ST_ERROR_INPUT,
                           "seam-on \"%s\": no input keeps such an attribute; check its spelling",
                           seam->on[n]);
    }
    return true;
}

static bool filter(const st_simplifying *run, st_shapes_list *list, st_printer *out) {
    const st_simplify_options *options = run->options;
    ST_TRY(st_shapes_tag(run, list, options->method, true));
    uint64_t all = st_shapes_count(list, 0), vanished = 0;
    uint32_t level = options->percent < 0 ? st_exact_level(options->threshold)
                                          : st_shapes_level_for(list, (double)all * options->percent / 100);
    ST_TRY(st_simplify_geojson(run, list, level, out, &vanished));
    uint64_t kept = st_shapes_count(list, level);
    return st_bytes_format(run->summary, "kept %" PRIu64 " of %" PRIu64 " vertices (%s %%) at threshold %s\n",
                           kept, all,
                           st_numeral_rounded(all ? 100.0 * (double)kept / (double)all : 100, 1).text,
                           st_numeral_of_level(level).text) &&
           (!vanished ||
            st_bytes_format(run->summary, "features too small to keep: %" PRIu64 "\n", vanished));
}

static bool produce(const st_simplifying *run, st_reading *reading, st_printer *out) {
    if (run->options->product == ST_SIMPLIFY_TAGS)
        return st_simplify_tags(run, reading, out);
    if (run->options->product == ST_SIMPLIFY_PAGE)
        return st_simplify_page(run, reading, out);
    st_shapes_list list = {0};
    bool ok = st_shapes_make(run, reading->layers.at, reading->layers.count, &list) &&
              (run->options->product == ST_SIMPLIFY_REPORT ? st_simplify_report : filter)(run, &list, out);
    st_shapes_free(&list);
    return ok;
}

bool st_simplify(st_reading *reading, const st_simplify_options *options, const st_job *job,
                 st_bytes *summary, st_error *error) {
    st_simplifying run = {options, job, summary, error};
    st_printer out = {.write = options->write, .user = options->user, .error = error};
    ST_TRY(st_vec_append(summary, reading->notes.at, reading->notes.count));
    if (!reading->layers.count)
        return st_fail(error, ST_ERROR_INPUT, "%s: no feature has a geometry",
                       reading->sheets.count == 1 ? reading->sheets.at[0] : "the inputs");
    return check_seam_on(reading, &options->seam, error) && produce(&run, reading, &out) &&
           st_printer_flush(&out);
}
