#include "pipeline/cluster/stages.h"

#include "base/hash.h"
#include "pipeline/cluster/joined.h"
#include "pipeline/update/inputs.h"
#include "tag/tag.h"

#include <errno.h>
#include <unistd.h>

typedef struct {
    st_build *build;
    st_work work;
    st_work_job job;

    st_read_cache read;
    st_joined joined;
    /* For each bundle, the job that takes it: in this stage, and in earlier ones. */
    st_u32s own_jobs, rank_jobs, guard_jobs;
    unsigned rank_count, guard_count;
} runner;

/* A hash of the options, and of the files that hold more of them: the configuration and the filters. */
static bool identify_options(runner *r, st_error *error) {
    const char *config = st_plan_text(&r->build->plan, NULL, ST_OPTION_CONFIG);
    const char *filters = st_plan_text(&r->build->plan, NULL, ST_OPTION_FEATURE_FILTER_FILE);
    st_dictionary paths = {0};
    st_file_hashes hashes = {0};
    bool ok = (!config || st_list_files(&paths, config)) && (!filters || st_list_files(&paths, filters)) &&
              st_hash_files(&paths, &hashes, &r->build->job, error);
    r->work.options_seed =
        st_result_hash((st_result){&ST_VEC_REF(hashes), 1}, st_hash_options(&r->build->plan));
    st_dictionary_free(&paths);
    st_vec_free(&hashes);
    return ok;
}

static bool fail_unreadable(const st_dictionary *paths, const st_file_hashes *hashes, st_error *error) {
    const char *name = "standard input";
    for (uint32_t i = (uint32_t)hashes->count; i--;)
        name = hashes->at[i].content ? name : (const char *)st_dictionary_get(paths, i).at;
    return st_fail(error, ST_ERROR_USAGE,
                   "%s is missing or is a pipe, and --stage needs files that every job can read", name);
}

/* Makes the keys follow from the input files too, by their sizes and times, since no job could afford to hash
 * them all. */
static bool identify_inputs(runner *r, st_error *error) {
    st_hashed_inputs inputs = {0};
    st_cached_build now = {0};
    bool ok = st_hash_inputs(&r->build->plan, st_hash_file_times, &inputs, &now, &r->read.contents,
                             &r->build->job, error) &&
              (inputs.known || fail_unreadable(&inputs.paths, &now.inputs, error));
    r->work.inputs_seed = st_result_hash((st_result){&ST_VEC_REF(now.inputs), 1}, r->work.options_seed);
    ok = ok && st_joined_discard(&r->work);
    r->read.memo = r->work.memo;
    r->build->read_cache = &r->read;
    st_dictionary_free(&inputs.paths);
    st_cached_build_free(&now);
    return ok;
}

/* Stores or loads the result of a job of `read`: the list of its batches, and the reports on its ranges. */
static bool transfer_parsed(const runner *r, st_work_job job, bool stores, st_read_cache *read,
                            st_error *error) {
    const st_array_ref arrays[] = {ST_VEC_REF(read->now), ST_VEC_REF(read->reports.ranges),
                                   ST_VEC_REF(read->reports.columns)};
    return (stores ? st_work_put : st_work_get)(&r->work, job, 0, ST_RESULT(arrays), error);
}

static bool summarise_share(const st_read_cache *read, st_bytes *summary) {
    size_t divided = read->reports.ranges.count;
    bool is_unsound = false;
    for (size_t i = 0; i < divided; i++)
        is_unsound |= read->reports.ranges.at[i].is_unsound;
    return st_bytes_format(summary, "sheets parsed: %zu", read->sheets) &&
           (!divided || st_bytes_format(summary, ", %zu of them in part", divided)) &&
           st_bytes_format(summary, "\n%s",
                           is_unsound ? "note: part of a sheet could not be read by itself; the stage join "
                                        "will parse that sheet whole, and report any error in it\n"
                                      : "");
}

static bool read_sheets(runner *r, st_error *error) {
    r->read.shard = (st_shard){r->job.number, r->job.count};
    return identify_inputs(r, error) && st_build_parse(r->build, ST_READ_MERCATOR, error) &&
           transfer_parsed(r, r->job, true, &r->read, error) &&
           summarise_share(&r->read, &r->build->report->summary);
}

static void free_read_cache(st_read_cache *read) {
    st_vec_free(&read->contents);
    st_vec_free(&read->before);
    st_vec_free(&read->now);
    st_vec_free(&read->reports.ranges);
    st_vec_free(&read->reports.columns);
    st_vec_free(&read->rejection);
}

/* The sort is stable, so the batches of a divided sheet stay in the order of the jobs. */
static bool list_parsed(runner *r, st_error *error) {
    unsigned count;
    st_read_cache one = {0};
    st_range_reports *all = &r->read.reports;
    bool ok = st_work_count_jobs(&r->work, ST_WORK_READ, &count, error);
    for (unsigned i = 0; ok && i < count; i++)
        ok = transfer_parsed(r, (st_work_job){ST_WORK_READ, i, count}, false, &one, error) &&
             st_vec_append(&r->read.before, one.now.at, one.now.count) &&
             st_vec_append(&all->ranges, one.reports.ranges.at, one.reports.ranges.count) &&
             st_vec_append(&all->columns, one.reports.columns.at, one.reports.columns.count);
    free_read_cache(&one);
    return ok && st_sort(&r->read.before, NULL);
}

static const char *why_parsed_again(const runner *r) {
    if (st_memo_met_damage(r->work.memo))
        return "parsed ones were damaged";
    return r->read.rejection.count
               ? (const char *)r->read.rejection.at
               : "parsed ones were missing, or their fields or layers depend on other sheets";
}

static bool join_sheets(runner *r, st_error *error) {
    st_build *build = r->build;
    ST_TRY(identify_inputs(r, error) && st_work_unmark_stale(&r->work, ST_WORK_RANK) &&
           st_work_unmark_stale(&r->work, ST_WORK_GUARD) && list_parsed(r, error) &&
           st_build_join(build, error));
    ST_TRY(r->read.reused == r->read.sheets ||
           st_bytes_format(&build->report->summary,
                           "note: this job had to parse %zu of %zu sheets itself, since %s\n",
                           r->read.sheets - r->read.reused, r->read.sheets, why_parsed_again(r)));
    st_build_enter(build, ST_STAGE_WRITE);
    return st_joined_store(&r->joined, build, &r->work, error) && st_build_finish_near_misses(build, error);
}

/* The bundles of a whole that are this job's. */
typedef struct {
    size_t first, end;
} range;

static range own_bundles(const runner *r, size_t whole) {
    st_joined_whole all = r->joined.wholes.at[whole];
    range own = {0, 0};
    for (size_t i = all.first_bundle; i < (size_t)all.first_bundle + all.bundle_count; i++) {
        own.first += r->own_jobs.at[i] < r->job.number;
        own.end += r->own_jobs.at[i] <= r->job.number;
    }
    return own;
}

/* After a failure with `set`: if a ranked bundle was lost, says whose it was. */
static bool fail_ranked(const runner *r, size_t whole, const st_bundle_set *set, st_error *error) {
    ST_TRY(set->lost);
    unsigned job = r->rank_jobs.at[r->joined.wholes.at[whole].first_bundle + set->lost - 1];
    return st_work_fail_lost(&r->work, (st_work_job){ST_WORK_RANK, job, r->rank_count}, error);
}

/* Whether a job's share lies among the bundles of a whole, so that it has a result for that. */
static bool has_share(const runner *r, const st_u32s *jobs, size_t whole, unsigned job) {
    st_joined_whole all = r->joined.wholes.at[whole];
    return all.bundle_count && jobs->at[all.first_bundle] <= job &&
           job <= jobs->at[all.first_bundle + all.bundle_count - 1];
}

static bool rank_whole(runner *r, size_t whole, st_error *error) {
    st_joined_whole all = r->joined.wholes.at[whole];
    st_bundle_set set = st_joined_bundles(&r->joined, whole, &r->work);
    st_bundle_reaches reaches = {0};
    range own = own_bundles(r, whole);
    bool ok =
        st_bundles_rank(&set, own.first, own.end, all.method, all.favour, &reaches, &r->build->job, error) &&
        st_work_put(&r->work, r->job, whole, (st_result){&ST_VEC_REF(reaches), 1}, error);
    st_vec_free(&reaches);
    return ok || (set.lost && st_work_fail_lost(&r->work, ST_JOIN_JOB, error));
}

static bool gather_reaches(const runner *r, size_t whole, st_bundle_reaches *all, st_error *error) {
    st_bundle_reaches some = {0};
    bool ok = true;
    for (unsigned i = 0; ok && i < r->rank_count; i++)
        ok = !has_share(r, &r->rank_jobs, whole, i) ||
             (st_work_get(&r->work, (st_work_job){ST_WORK_RANK, i, r->rank_count}, whole,
                          (st_result){&ST_VEC_REF(some), 1}, error) &&
              st_vec_append(all, some.at, some.count));
    st_vec_free(&some);
    return ok;
}

static bool guard_whole(runner *r, size_t whole, st_error *error) {
    st_bundle_set set = st_joined_bundles(&r->joined, whole, &r->work);
    st_bundle_reaches reaches = {0};
    st_raised_vertices raised = {0};
    range own = own_bundles(r, whole);
    bool ok = gather_reaches(r, whole, &reaches, error) &&
              st_bundles_guard(&set, own.first, own.end, &reaches, &raised, &r->build->job, error) &&
              st_work_put(&r->work, r->job, whole, (st_result){&ST_VEC_REF(raised), 1}, error);
    st_vec_free(&reaches);
    st_vec_free(&raised);
    return ok || fail_ranked(r, whole, &set, error);
}

static bool find_ranked(runner *r, st_error *error) {
    return st_work_count_jobs(&r->work, ST_WORK_RANK, &r->rank_count, error) &&
           st_joined_share(&r->joined, r->rank_count, &r->rank_jobs);
}

/* Runs a job of `rank` or of `guard`. */
static bool tag_bundles(runner *r, st_error *error) {
    bool ranks = r->job.stage == ST_WORK_RANK;
    st_build_enter(r->build, ST_STAGE_TAG);
    ST_TRY(st_joined_load(&r->joined, &r->work, error) && (ranks || find_ranked(r, error)) &&
           st_joined_share(&r->joined, r->job.count, &r->own_jobs));
    for (size_t whole = 0; whole < r->joined.wholes.count; whole++)
        ST_TRY(!has_share(r, &r->own_jobs, whole, r->job.number) ||
               (ranks ? rank_whole : guard_whole)(r, whole, error));
    return true;
}

static bool load_tags(st_build *build, size_t whole, void *context, st_error *error) {
    const runner *r = context;
    st_layer *layer = st_build_whole(build, whole);
    st_bundle_set set = st_joined_bundles(&r->joined, whole, &r->work);
    st_raised_vertices raised = {0};
    bool ok = st_bundles_load(&set, layer, &build->job, error) || fail_ranked(r, whole, &set, error);
    for (unsigned i = 0; ok && i < r->guard_count; i++) {
        raised.count = 0;
        ok = !has_share(r, &r->guard_jobs, whole, i) ||
             st_work_get(&r->work, (st_work_job){ST_WORK_GUARD, i, r->guard_count}, whole,
                         (st_result){&ST_VEC_REF(raised), 1}, error);
        if (ok)
            st_apply_raised(layer, &raised);
    }
    st_vec_free(&raised);
    return ok && st_make_runs(layer, &build->job, error);
}

static bool write_model(runner *r, const char *output, st_error *error) {
    st_build *build = r->build;
    return (build->model_file = st_outfile_open(output, st_build_is_forced(build), error)) &&
           st_joined_load(&r->joined, &r->work, error) && find_ranked(r, error) &&
           st_work_count_jobs(&r->work, ST_WORK_GUARD, &r->guard_count, error) &&
           st_joined_share(&r->joined, r->guard_count, &r->guard_jobs) &&
           st_joined_load_model(&r->joined, build, &r->work, error) &&
           st_build_tag(build, load_tags, r, error) && st_build_store(build, error);
}

static bool finish_model(runner *r, const char *output, st_error *error) {
    bool finished;
    ST_TRY(st_work_was_finished(&r->work, &finished));
    if (finished)
        ST_TRY(st_bytes_format(&r->build->report->summary,
                               "an earlier try wrote the model, and was stopped while it cleared up\n"));
    else
        ST_TRY(write_model(r, output, error));
    st_work_remove(&r->work);
    return true;
}

static bool run_job(runner *r, st_error *error) {
    const char *output = st_plan_text(&r->build->plan, NULL, ST_OPTION_OUTPUT);
    st_work_stage stage = r->job.stage;
    if (r->job.count > 1 && (stage == ST_WORK_JOIN || stage == ST_WORK_FINISH))
        return st_fail(error, ST_ERROR_USAGE, "the stage %s is one job; leave out --shard",
                       st_work_stage_names[stage]);
    /* Only `finish` opens the model, since few programs may at once, but the others should not work in vain.
     */
    if (!st_build_is_forced(r->build) && !access(output, F_OK))
        return st_outfile_fail(output, EEXIST, error);
    ST_TRY(st_work_open(&r->work, output, error) && st_work_unmark(&r->work, r->job) &&
           identify_options(r, error));
    if (stage == ST_WORK_FINISH)
        return finish_model(r, output, error);
    st_work_reopen(&r->work);
    return (stage == ST_WORK_READ   ? read_sheets
            : stage == ST_WORK_JOIN ? join_sheets
                                    : tag_bundles)(r, error) &&
           st_work_end(&r->work, r->job, error);
}

bool st_build_run_stage(st_build *build, st_error *error) {
    const st_option_value *shard = st_plan_value(&build->plan, NULL, ST_OPTION_SHARD);
    runner r = {build, .job = {(st_work_stage)st_plan_number(&build->plan, NULL, ST_OPTION_STAGE),
                               (unsigned)shard->number, ST_MAX(shard->out_of, 1)}};
    bool ok = run_job(&r, error);
    build->read_cache = NULL;
    free_read_cache(&r.read);
    st_joined_free(&r.joined);
    st_vec_free(&r.own_jobs);
    st_vec_free(&r.rank_jobs);
    st_vec_free(&r.guard_jobs);
    st_work_close(&r.work);
    return ok;
}
