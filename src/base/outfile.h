/* The one way to write a file: unnamed or hidden, beside its target, then synced and put in place in one
 * step. Whatever happens, the target is either the old file or the whole of the new one. */
#ifndef ST_BASE_OUTFILE_H
#define ST_BASE_OUTFILE_H

#include "base/error.h"
#include "base/vec.h"

typedef struct st_outfile st_outfile;

/* Refuses a path that exists, unless `force`, and always one that is not a regular file. A symbolic link is
 * followed, and a file that is replaced passes on its permissions. Open before long work, to fail early. */
st_outfile *st_outfile_open(const char *path, bool force, st_error *error);

/* Appends. Small writes are gathered. */
bool st_outfile_write(st_outfile *file, const void *bytes, size_t size, st_error *error);

bool st_outfile_write_at(st_outfile *file, uint64_t offset, const void *bytes, size_t size, st_error *error);

/* Reads back bytes below st_outfile_size. */
bool st_outfile_read_at(st_outfile *file, uint64_t offset, void *bytes, size_t size, st_error *error);

uint64_t st_outfile_size(const st_outfile *file);

/* The path as it was given, and with links followed. */
const char *st_outfile_path(const st_outfile *file);
const char *st_outfile_target(const st_outfile *file);

/* Syncs the file, puts it in place and syncs the folder. Without `force`, it fails if the target has
 * appeared in the meantime. */
bool st_outfile_commit(st_outfile *file, st_error *error);

/* Frees `file`, which may be NULL. If it was not committed, nothing is left of it. */
void st_outfile_close(st_outfile *file);

/* Sets the error for a write to `path` that failed with the errno value `number`, and returns false. */
bool st_outfile_fail(const char *path, int number, st_error *error);

/* Fails if `output` is the same file as `input` under any name. An `input` of "-" is standard input. */
bool st_outfile_check_input(const char *output, const char *input, st_error *error);

#endif
