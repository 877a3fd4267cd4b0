#include "pipeline/cluster/work.h"

#include "base/hash.h"
#include "base/outfile.h"
#include "base/sort.h"
#include "update/cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <unistd.h>

const char *const st_work_stage_names[] = {"read", "join", "rank", "guard", "finish", NULL};

/* The part that holds the number of jobs. */
#define JOB_COUNT UINT64_MAX

static const char *folder_of(const st_work *work) {
    return (const char *)work->folder.at;
}

bool st_work_open(st_work *work, const char *model, st_error *error) {
    return st_bytes_format(&work->folder, "%s.work", model) &&
           (work->memo = st_memo_open(folder_of(work), ST_CACHE_RELEASE)) && st_memo_check(work->memo, error);
}

void st_work_close(st_work *work) {
    st_memo_close(work->memo);
    st_vec_free(&work->folder);
}

uint64_t st_work_key(const st_work *work, st_work_job job, uint64_t part) {
    return st_hash_both(st_hash_both(work->seed, st_pack(job.stage, job.number)), part);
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

bool st_work_begin(const st_work *work, st_work_job job) {
    st_bytes path = {0};
    ST_TRY(name_mark(work, job, &path));
    unlink((const char *)path.at);
    st_vec_free(&path);
    return true;
}

bool st_work_end(const st_work *work, st_work_job job, unsigned count, st_error *error) {
    st_bytes path = {0};
    ST_TRY(st_work_put(work, job, JOB_COUNT, (st_result){&ST_ITEMS_REF(&count, 1), 1}, error) &&
           name_mark(work, job, &path));
    int file = open((const char *)path.at, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    bool ok = (file >= 0 && !close(file)) || st_outfile_fail((const char *)path.at, errno, error);
    st_vec_free(&path);
    return ok;
}

bool st_work_count_jobs(const st_work *work, st_work_stage stage, unsigned *count, st_error *error) {
    *count = 1;
    for (unsigned number = 0, own; number < *count; number++) {
        st_work_job job = {stage, number};
        ST_TRY(st_work_get(work, job, JOB_COUNT, (st_result){&ST_ITEMS_REF(&own, 1), 1}, error));
        if (number && own != *count)
            return st_fail(error, ST_ERROR_INPUT,
                           "%s: job 0 of the stage %s was one of %u, and job %u one of %u; run them all with "
                           "one N in --shard I/N",
                           folder_of(work), st_work_stage_names[stage], *count, number, own);
        *count = own;
    }
    return true;
}

bool st_work_fail_lost(const st_work *work, st_work_job job, st_error *error) {
    return st_work_begin(work, job) &&
           st_fail(error, ST_ERROR_INPUT,
                   "%s: the result of job %u of the stage %s is missing or damaged, or is for other flags or "
                   "input files; run that job, and then this one again",
                   folder_of(work), job.number, st_work_stage_names[job.stage]);
}

void st_work_remove(st_work *work) {
    st_memo_sweep(work->memo);
    DIR *folder = opendir(folder_of(work));
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        if (!fnmatch("*-[0-9]*.done", entry->d_name, 0))
            unlinkat(dirfd(folder), entry->d_name, 0);
    if (folder)
        closedir(folder);
    rmdir(folder_of(work));
}
