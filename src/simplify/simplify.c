#include "simplify/outputs.h"
#include "tag/exact.h"

#include <inttypes.h>

st_numeral st_numeral_of_level(uint32_t level) {
    int digits = 1;
    while (digits < 9 && st_exact_level(st_round_to_digits(st_exact_area(level), digits)) != level)
        digits++;
    return st_numeral_of(st_round_to_digits(st_exact_area(level), digits));
}

static bool filter(const st_simplifying *run, st_shapes_list *list, st_printer *out) {
    const st_simplify_options *options = run->options;
    st_bytes *summary = &run->build->report->summary;
    ST_TRY(st_shapes_tag(run, list, run->recipe.method, true));
    uint64_t all = st_shapes_count(list, 0), vanished = 0;
    uint32_t level = options->percent < 0 ? st_exact_level(options->threshold)
                                          : st_shapes_level_for(list, (double)all * options->percent / 100);
    ST_TRY(st_simplify_geojson(run, list, level, out, &vanished));
    uint64_t kept = st_shapes_count(list, level);
    return st_bytes_format(summary, "kept %" PRIu64 " of %" PRIu64 " vertices (%s %%) at threshold %s\n",
                           kept, all,
                           st_numeral_rounded(all ? 100.0 * (double)kept / (double)all : 100, 1).text,
                           st_numeral_of_level(level).text) &&
           (!vanished || st_bytes_format(summary, "features too small to keep: %" PRIu64 "\n", vanished));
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

static bool read_and_produce(const st_simplifying *run, st_printer *out) {
    st_reading *reading = &run->build->reading;
    ST_TRY(st_build_read(run->build, run->options->planar ? ST_READ_PLANAR : ST_READ_DEGREES, run->error));
    if (!reading->layers.count)
        return st_fail(run->error, ST_ERROR_INPUT, "%s: no feature has a geometry",
                       reading->sheets.count == 1 ? reading->sheets.at[0] : "the inputs");
    for (size_t i = 0; i < reading->layers.count; i++) /* these commands number points in 32 bits */
        ST_TRY(st_check_parts(reading->layers.at[i].name, reading->layers.at[i].source.count,
                              "vertices to simplify", run->error));
    return produce(run, reading, out) && st_printer_flush(out);
}

static bool make_product(st_build *build, const void *context, st_error *error) {
    st_simplifying run = {build, context, st_plan_recipe(&build->plan, NULL), error};
    const char *path = st_plan_text(&build->plan, NULL, ST_OPTION_OUTPUT);
    bool force = st_plan_number(&build->plan, NULL, ST_OPTION_FORCE) != 0;
    st_outfile *file = path ? st_outfile_open(path, force, error) : NULL;
    st_printer out =
        file ? st_printer_to_file(file, error) : (st_printer){.write = run.options->write, .error = error};
    bool ok = (file || !path) && read_and_produce(&run, &out) &&
              (!file || (st_job_progress(&build->job, 1, error) && st_outfile_commit(file, error)));
    st_vec_free(&out.text);
    st_outfile_close(file);
    return ok;
}

bool st_simplify(const st_options *options, const st_simplify_options *own, st_job job,
                 st_build_report *report, st_error *error) {
    return st_build_run(options, job, make_product, own, report, error);
}
