#include "pipeline/cluster/work.h"

#include "base/hash.h"
#include "base/outfile.h"
#include "base/sort.h"
#include "update/cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <string.h>
#include <unistd.h>

const char *const st_work_stage_names[] = {"read", "join", "rank", "guard", "finish", NULL};

/* The key of a note that the model is written, which holds its stamp. */
enum { FINISHED = 0 };

static const char *folder_of(const st_work *work) {
    return (const char *)work->folder.at;
}

bool st_work_open(st_work *work, const char *model, st_error *error) {
    work->model = model;
    return st_bytes_format(&work->folder, "%s.work", model) &&
           (work->memo = st_memo_open(folder_of(work), ST_CACHE_RELEASE)) && st_memo_check(work->memo, error);
}

void st_work_close(st_work *work) {
    st_memo_close(work->memo);
    st_vec_free(&work->folder);
}

uint64_t st_work_key(const st_work *work, st_work_job job, uint64_t part) {
    uint64_t seed = part & ST_WORK_BY_OPTIONS ? work->options_seed : work->inputs_seed;
    return st_hash_both(st_hash_both(seed + job.stage, st_pack(job.number, job.count)), part);
}

bool st_work_put(const st_work *work, st_work_job job, uint64_t part, st_result result, st_error *error) {
    return st_memo_put(work->memo, st_work_key(work, job, part), result) && st_memo_check(work->memo, error);
}

bool st_work_get(const st_work *work, st_work_job job, uint64_t part, st_result result, st_error *error) {
    bool found;
    return st_memo_peek(work->memo, st_work_key(work, job, part), result, &found) &&
           (found || st_work_fail_lost(work, job, error));
}

static bool name_mark(const st_work *work, st_work_job job, st_bytes *path) {
    return st_bytes_format(path, "%s/%s-%u.done", folder_of(work), st_work_stage_names[job.stage],
                           job.number);
}

bool st_work_unmark(const st_work *work, st_work_job job) {
    st_bytes path = {0};
    ST_TRY(name_mark(work, job, &path));
    unlink((const char *)path.at);
    st_vec_free(&path);
    return true;
}

/* A job's count is filed as if that were 0, so that it can be found without knowing it. */
static uint64_t key_of_count(const st_work *work, st_work_stage stage, unsigned number) {
    return st_work_key(work, (st_work_job){stage, number, 0}, 0);
}

static bool find_count(const st_work *work, st_work_job *job, bool *found) {
    return st_memo_peek(work->memo, key_of_count(work, job->stage, job->number),
                        (st_result){&ST_ITEMS_REF(&job->count, 1), 1}, found);
}

bool st_work_end(const st_work *work, st_work_job job, st_error *error) {
    st_bytes path = {0};
    ST_TRY(st_memo_put(work->memo, key_of_count(work, job.stage, job.number),
                       (st_result){&ST_ITEMS_REF(&job.count, 1), 1}) &&
           st_memo_check(work->memo, error) && name_mark(work, job, &path));
    int file = open((const char *)path.at, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    bool ok = (file >= 0 && !close(file)) || st_outfile_fail((const char *)path.at, errno, error);
    st_vec_free(&path);
    return ok;
}

bool st_work_unmark_stale(const st_work *work, st_work_stage stage) {
    const char *name = st_work_stage_names[stage];
    size_t length = strlen(name);
    DIR *folder = opendir(folder_of(work));
    bool ok = true, found;
    for (const struct dirent *entry; ok && folder && (entry = readdir(folder));) {
        if (strncmp(entry->d_name, name, length) != 0 || entry->d_name[length] != '-')
            continue;
        st_work_job job = {stage, (unsigned)strtoul(entry->d_name + length + 1, NULL, 10), 0};
        ok = find_count(work, &job, &found) && (found || st_work_unmark(work, job));
    }
    if (folder)
        closedir(folder);
    return ok;
}

bool st_work_count_jobs(const st_work *work, st_work_stage stage, unsigned *count, st_error *error) {
    *count = 1;
    for (st_work_job job = {stage, 0, 0}; job.number < *count; job.number++) {
        bool found;
        ST_TRY(find_count(work, &job, &found));
        if (!found)
            return st_work_unmark_stale(work, stage) && st_work_fail_lost(work, job, error);
        if (job.number && job.count != *count)
            return st_fail(error, ST_ERROR_INPUT,
                           "%s: job 0 of the stage %s was one of %u, and job %u one of %u; run them all with "
                           "one N in --shard I/N",
                           folder_of(work), st_work_stage_names[stage], *count, job.number, job.count);
        *count = job.count;
    }
    return true;
}

bool st_work_fail_lost(const st_work *work, st_work_job job, st_error *error) {
    return st_work_unmark(work, job) &&
           st_fail(error, ST_ERROR_INPUT,
                   "%s: the result of job %u of the stage %s is missing or damaged, or is for other flags or "
                   "input files; run each job that has no .done file there, and then this one again",
                   folder_of(work), job.number, st_work_stage_names[job.stage]);
}

/* A hash of the options, and of the size and time of the model's file; 0 if there is none. */
static uint64_t stamp_model(const st_work *work) {
    uint64_t file = st_hash_file_time(work->model);
    return file ? st_hash_both(work->options_seed, file) | 1 : 0;
}

bool st_work_was_finished(const st_work *work, bool *finished) {
    uint64_t stamp;
    ST_TRY(st_memo_peek(work->memo, FINISHED, (st_result){&ST_ITEMS_REF(&stamp, 1), 1}, finished));
    *finished = *finished && stamp && stamp == stamp_model(work);
    return true;
}

void st_work_reopen(const st_work *work) {
    st_memo_remove(work->memo, FINISHED);
}

/* The model is in place, so nothing here can fail the job. */
void st_work_remove(st_work *work) {
    uint64_t stamp = stamp_model(work);
    bool finished = false;
    st_work_was_finished(work, &finished);
    if (finished) /* storing it again would first remove it */
        st_memo_keep(work->memo, FINISHED, &finished);
    else
        st_memo_put(work->memo, FINISHED, (st_result){&ST_ITEMS_REF(&stamp, 1), 1});
    st_memo_sweep(work->memo);
    DIR *folder = opendir(folder_of(work));
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        if (!fnmatch("*-[0-9]*.done", entry->d_name, 0))
            unlinkat(dirfd(folder), entry->d_name, 0);
    if (folder)
        closedir(folder);
    st_work_reopen(work);
    rmdir(folder_of(work));
}
