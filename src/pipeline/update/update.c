#include "pipeline/update/update.h"

#include "archive/archive.h"
#include "base/hash.h"
#include "pipeline/summary.h"
#include "pipeline/update/inputs.h"
#include "update/identities.h"
#include "update/patch.h"

#include <inttypes.h>
#include <unistd.h>

struct st_update {
    st_cache *cache;
    st_cache_state state;
    st_cached_build before, now;
    st_hashed_inputs inputs;
    st_read_cache read;
    st_tag_cache tag;
    st_dictionary outputs; /* paths */
    uint64_t output_stamp;
    bool same_output;  /* as the last build left */
    bool may_replace;  /* without --force */
    bool lost_changes; /* the last build changed the output, but was stopped before it wrote the cache */
    st_u64s identities, first_features;
    ST_VEC(st_coverage) coverages;
    st_reuse reuse;
    st_tile_ranges stale;
    const char *obstacle; /* why every tile must be cut, or NULL */
    st_patch *patch;
};

/* Gives 0 if there is none. */
static bool hash_output(const st_build *build, uint64_t *hash, st_error *error) {
    st_update *u = build->update;
    st_file_hashes hashes = {0};
    st_dictionary_clear(&u->outputs);
    bool ok = st_list_files(&u->outputs, st_output_path(&build->plan));
    u->output_stamp = st_stamp_files(&u->outputs);
    ok = ok && st_hash_files(&u->outputs, &hashes, &(st_job){.threads = build->job.threads}, error);
    *hash = hashes.count > 0;
    /* One file is known by its content alone, so that it may be renamed or copied. */
    for (size_t i = 0; ok && *hash && i < hashes.count; i++)
        *hash =
            hashes.at[i].content
                ? st_hash_both(*hash + (hashes.count > 1 ? hashes.at[i].name : 0), hashes.at[i].content) | 1
                : 0;
    st_vec_free(&hashes);
    return ok;
}

/* Whether the output is a tileset that some release of Seamtile built. Opening it also undoes the half-made
 * commit that a killed update may have left. */
static bool read_generator(const char *path, bool *is_ours) {
    st_error error = {0};
    st_archive *archive = st_archive_open(path, &error);
    const char *generator =
        archive ? json_string_value(json_object_get(st_archive_metadata(archive), "generator")) : NULL;
    *is_ours = generator && !strncmp(generator, "seamtile ", strlen("seamtile "));
    st_archive_close(archive);
    return archive || error.kind != ST_ERROR_MEMORY;
}

/* The same command must work again, whatever has happened to the cache. But an output that a sound cache does
 * not know may hold someone's edits, and is kept unless --force is given. */
static bool examine_output(const st_build *build, st_error *error) {
    st_update *u = build->update;
    const char *path = st_output_path(&build->plan);
    bool unfinished = st_cache_is_unfinished(u->cache), is_ours;
    if (u->state == ST_CACHE_EMPTY && !unfinished)
        return true;
    ST_TRY(read_generator(path, &is_ours) &&
           (u->state != ST_CACHE_FOUND || hash_output(build, &u->now.output, error)));
    u->same_output = u->now.output && u->now.output == u->before.output;
    u->lost_changes = unfinished && is_ours && !u->same_output;
    u->may_replace =
        u->same_output || access(path, F_OK) || (is_ours && (unfinished || u->state != ST_CACHE_FOUND));
    if (u->same_output)
        st_cache_set_unfinished(u->cache, false);
    return true;
}

/* Listing the inputs keeps only one thread busy, so the output is examined meanwhile. */
static bool examine_files(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const st_build *build = context;
    st_update *u = build->update;
    return item == 0 ? st_hash_inputs(&build->plan, st_hash_files, &u->inputs, &u->now, &u->read.contents,
                                      &build->job, error)
                     : examine_output(build, error);
}

bool st_update_start(st_build *build, st_error *error) {
    const char *folder = st_plan_text(&build->plan, NULL, ST_OPTION_CACHE);
    if (!folder)
        return true;
    if (st_plan_text(&build->plan, NULL, ST_OPTION_SHARD))
        return st_fail(error, ST_ERROR_USAGE, "--cache updates a whole tileset; leave out --shard");
    st_update *u = build->update = calloc(1, sizeof *u);
    ST_TRY(u && (u->cache = st_cache_open(folder, &build->job, error)) &&
           st_cache_read(u->cache, &u->before, &u->state));
    u->read.memo = u->tag.memo = st_cache_memo(u->cache);
    ST_TRY(st_sort(&u->before.batches, NULL));
    u->read.before = u->before.batches;
    build->read_cache = &u->read;
    ST_TRY(st_job_each(&(st_job){.threads = build->job.threads}, 2, examine_files, build, error));
    /* A tile that is not stale is known to fit, unless some tile of the output had to lose features. */
    if (u->same_output && !u->before.overflowed)
        build->deferral.before = &u->before.history;
    return true;
}

st_memo *st_update_memo(const st_build *build) {
    return build->update ? st_cache_memo(build->update->cache) : NULL;
}

st_tag_cache *st_update_tag_cache(const st_build *build, const char *layer) {
    if (!build->update)
        return NULL;
    build->update->tag.key = st_hash_bytes(layer, strlen(layer));
    return &build->update->tag;
}

bool st_update_owns_output(const st_build *build) {
    return build->update && build->update->may_replace;
}

static bool has_same_inputs(const st_update *u) {
    const st_file_hashes *before = &u->before.inputs, *now = &u->now.inputs;
    return u->inputs.known && before->count == now->count && now->count &&
           !memcmp(before->at, now->at, now->count * sizeof *now->at);
}

bool st_update_skip(st_build *build, bool *done, st_error *error) {
    const st_update *u = build->update;
    *done = u && u->same_output && u->now.options == u->before.options && has_same_inputs(u) &&
            !st_plan_text(&build->plan, NULL, ST_OPTION_NEAR_MISSES);
    if (!*done)
        return true;
    st_build_report *report = build->report;
    int length = (int)u->before.warnings.count;
    ST_TRY(st_bytes_format(
        &report->summary,
        "cache: the options and the content of all %zu input files are as they were; kept all %" PRIu64
        " tiles\n",
        u->now.inputs.count, u->before.tiles));
    ST_TRY(!length || (st_bytes_format(&report->summary, "%.*s", length, u->before.warnings.at) &&
                       st_bytes_format(&report->losses, "%.*s", length, u->before.warnings.at)));
    return !build->output.changes || st_changes_commit(build->output.changes, &report->summary, error);
}

bool st_update_digest(st_build *build, st_error *error) {
    st_update *u = build->update;
    if (!u)
        return true;
    st_build_enter(build, ST_STAGE_DESCRIBE);
    ST_TRY(st_model_file_check_all(&build->model, &build->job, error));
    for (size_t i = 0; i < build->model.layers.count; i++) {
        const st_layer *layer = &build->model.layers.at[i];
        ST_TRY(st_vec_push(&u->first_features, u->identities.count) &&
               st_identify_features(layer, &u->identities) && st_vec_push(&u->coverages, (st_coverage){0}) &&
               st_coverage_start(&st_vec_last(&u->coverages), layer));
        build->reuse = st_vec_last(&u->coverages).layer ? &u->reuse : build->reuse;
    }
    u->reuse = (st_reuse){u->tag.memo,          u->coverages.at, u->identities.at, u->first_features.at,
                          &build->deferral.now, &build->reused,  u->same_output};
    return true;
}

static bool describe_reuse(const st_build *build, st_bytes *text) {
    const st_update *u = build->update;
    uint64_t settled = build->reused.settled, turns = build->reused.turns, figures = build->reused.figures;
    ST_TRY(st_describe_inputs(&u->before, &u->now, text));
    ST_TRY(!u->read.sheets || st_bytes_format(text,
                                              "cache: parsed %zu of %zu sheets again, and ranked %" PRIu64
                                              " of %" PRIu64 " vertices\n",
                                              u->read.sheets - u->read.reused, u->read.sheets,
                                              u->tag.points - u->tag.reused, u->tag.points));
    ST_TRY(!(settled || turns || figures) ||
           st_bytes_format(text,
                           "cache: reused the seaming of %" PRIu64 " features, %" PRIu64
                           " choices of a face to merge with, and %" PRIu64 " polygons of large tiles\n",
                           settled, turns, figures));
    return !st_memo_met_damage(u->tag.memo) ||
           st_bytes_format(text, "cache: some of its results were damaged, and were made again\n");
}

/* A patch is slower for each tile than a new file, so it is made only for up to half of them. */
static const char *find_obstacle(const st_update *u, bool compared, uint64_t stale) {
    static const char *const states[] = {[ST_CACHE_EMPTY] = "it is new",
                                         [ST_CACHE_DAMAGED] = "it was damaged",
                                         [ST_CACHE_OTHER_RELEASE] = "another release wrote it"};
    if (u->lost_changes)
        return "the last build did not finish";
    if (u->state != ST_CACHE_FOUND)
        return states[u->state];
    if (!u->same_output || st_stamp_files(&u->outputs) != u->output_stamp)
        return "the output is missing, or is not the one that the last build left";
    if (!compared)
        return "some of it was lost or damaged";
    return stale > ST_MAX(u->before.tiles / 2, ST_FEW_TILES) ? "most tiles may have changed" : NULL;
}

static bool commit_patch(st_build *build, const json_t *metadata, st_error *error) {
    const st_update *u = build->update;
    return st_patch_commit(u->patch, u->now.tiles, build->output.writer, metadata, &build->job, error);
}

static bool cut_stale(st_build *build, const json_t *metadata, st_error *error) {
    st_update *u = build->update;
    st_bytes *summary = &build->report->summary;
    st_cut_report cut = {0};
    st_patch_report patched;
    st_build_enter(build, ST_STAGE_CUT);
    build->cut.only = &u->stale;
    ST_TRY(u->patch = st_patch_open(build->output.path, &u->stale, build->output.changes,
                                    st_plan_text(&build->plan, NULL, ST_OPTION_TEMP_FOLDER), error));
    bool ok = st_cut(&build->cut, &build->job, st_patch_add, u->patch, &cut, error) &&
              st_patch_end(u->patch, &patched, error) && st_summarise_cut(build, &cut);
    st_vec_free(&cut.layers);
    ST_TRY(ok);
    st_zoom_report all = st_cut_report_total(&cut);
    u->now.overflowed = u->before.overflowed || all.overflowed;
    u->now.tiles = u->before.tiles + patched.added - patched.deleted;
    ST_TRY(st_build_check_drawn(build, u->now.tiles, error));
    ST_TRY(st_bytes_format(summary,
                           "cache: kept %" PRIu64 " tiles and cut %" PRIu64 " again; %" PRIu64
                           " changed, %" PRIu64 " added and %" PRIu64 " deleted\n",
                           u->now.tiles - all.tiles, all.tiles, patched.changed, patched.added,
                           patched.deleted));
    st_build_enter(build, ST_STAGE_WRITE);
    ok = (!build->output.changes || st_changes_commit(build->output.changes, summary, error)) &&
         st_build_commit(build, commit_patch, metadata, error);
    st_patch_close(u->patch);
    u->patch = NULL;
    return ok;
}

static bool find_stale(const st_build *build, st_error *error) {
    st_update *u = build->update;
    st_signing signing = {build->cut.layers,       build->cut.layer_count,
                          u->coverages.at,         &u->identities,
                          &build->cut.tiling,      build->cut.uncompressed,
                          st_cache_memo(u->cache), u->same_output ? &u->before.signatures : NULL};
    bool compared;
    st_signed_tiles_free(&u->now.signatures);
    u->stale.count = 0;
    ST_TRY(st_sign_tiles(&signing, &u->now.signatures, &u->stale, &compared, &build->job, error));
    uint64_t stale = 0;
    for (size_t i = 0; i < u->stale.count; i++)
        stale += u->stale.at[i].south - u->stale.at[i].north + 1;
    u->obstacle = find_obstacle(u, compared, stale);
    return true;
}

bool st_update_compare(st_build *build, st_error *error) {
    st_update *u = build->update;
    st_bytes *summary = &build->report->summary;
    bool held;
    if (!u)
        return true;
    ST_TRY(find_stale(build, error) &&
           st_build_confirm_selection(build, u->obstacle ? NULL : &u->stale, &held, error));
    st_build_enter(build, ST_STAGE_DESCRIBE);
    ST_TRY((held || find_stale(build, error)) &&
           (u->state != ST_CACHE_FOUND || describe_reuse(build, summary)));
    st_signed_tiles_free(&u->before.signatures);
    return held ||
           st_bytes_format(summary, "cache: selected twice, since the changes called for other trials\n");
}

bool st_update_patch(st_build *build, const json_t *metadata, bool *done, st_error *error) {
    const st_update *u = build->update;
    *done = u && !u->obstacle;
    if (!u)
        return true;
    st_cache_set_unfinished(u->cache, true);
    return *done ? cut_stale(build, metadata, error)
                 : st_bytes_format(&build->report->summary, "cache: no tile is reused, since %s\n",
                                   u->obstacle);
}

/* Even a quiet build prints it. The output is in place, so a lack of memory cannot fail the build. */
static void warn(st_build_report *report, const char *text, const char *cause) {
    st_bytes_format(&report->summary, "warning: %s: %s\n", text, cause);
    st_bytes_format(&report->losses, "warning: %s: %s\n", text, cause);
}

void st_update_finish(st_build *build, st_zoom_report all) {
    st_update *u = build->update;
    if (!u)
        return;
    st_error error = {0};
    if (!build->cut.only) {
        u->now.tiles = all.tiles;
        u->now.overflowed = all.overflowed > 0;
    }
    u->now.history = build->deferral.now;
    /* If an input changed while it was being read, its hash may not be that of what was built. */
    bool changed = st_stamp_files(&u->inputs.paths) != u->inputs.stamp;
    for (size_t i = 0; changed && i < u->now.inputs.count; i++)
        u->now.inputs.at[i].content = 0;
    st_bytes *losses = &build->report->losses;
    st_memo *memo = st_cache_memo(u->cache);
    if (st_vec_append(&u->now.warnings, losses->at, losses->count) &&
        (changed || st_vec_append(&u->now.batches, u->read.now.at, u->read.now.count)) &&
        hash_output(build, &u->now.output, &error) && st_cache_write(u->cache, &u->now, &error)) {
        st_cache_set_unfinished(u->cache, false);
        if (!st_memo_check(memo, &error))
            warn(build->report, "the output is whole, but the next build will be slower",
                 st_error_message(&error));
    } else {
        warn(build->report, "the output is whole, but the next build will start afresh",
             st_error_message(&error));
    }
    st_memo_sweep(memo);
    if (u->lost_changes && build->output.changes)
        warn(build->report, "the list of changed tiles may lack those of the last build, so purge all",
             "it did not finish");
}

void st_update_free(st_update *u) {
    if (!u)
        return;
    st_patch_close(u->patch);
    st_cache_close(u->cache);
    st_cached_build_free(&u->before);
    st_cached_build_free(&u->now);
    st_dictionary_free(&u->inputs.paths);
    st_vec_free(&u->read.contents);
    st_vec_free(&u->read.now);
    st_dictionary_free(&u->outputs);
    st_vec_free(&u->identities);
    st_vec_free(&u->first_features);
    for (size_t i = 0; i < u->coverages.count; i++)
        st_coverage_free(&u->coverages.at[i]);
    st_vec_free(&u->coverages);
    st_vec_free(&u->stale);
    free(u);
}
