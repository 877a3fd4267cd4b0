/* Temporary files. They have no name, so the system removes them however the process ends.
 *
 * A file is written from start to end through a buffer, and any part of it can be read back at any time. Many
 * threads may read at once, but not while one writes. */
#ifndef ST_BASE_TEMPFILE_H
#define ST_BASE_TEMPFILE_H

#include "base/error.h"
#include "base/vec.h"

#include <limits.h>

/* The memory that each open file takes, to within a path's length. */
enum { ST_TEMPFILE_BUFFER = 64 << 10 };

typedef struct st_tempfile st_tempfile;

/* Where temporary files go: the folder `chosen` with -t; if that is NULL, the one that holds `output`; and if
 * that is NULL or "-", $TMPDIR or /tmp. Returns `folder`. */
const char *st_temp_folder(const char *chosen, const char *output, char folder[PATH_MAX]);

/* Fails unless a file can be made in `folder`. Call it before long work. */
bool st_temp_folder_check(const char *folder, st_error *error);

st_tempfile *st_tempfile_open(const char *folder, st_error *error);

/* Appends. After a failure the file can only be closed. */
bool st_tempfile_write(st_tempfile *file, const void *bytes, size_t size, st_error *error);

uint64_t st_tempfile_size(const st_tempfile *file);

/* Reads bytes below st_tempfile_size. */
bool st_tempfile_read_at(const st_tempfile *file, uint64_t offset, void *bytes, size_t size, st_error *error);

/* Gives back the disk space of bytes that will not be read again, which then read as zero. False if the file
 * system cannot. */
bool st_tempfile_discard(const st_tempfile *file, uint64_t offset, uint64_t size);

/* For a file that is mapped instead of written: takes disk space for a range, and gives the descriptor. */
bool st_tempfile_reserve(const st_tempfile *file, uint64_t offset, uint64_t size, st_error *error);
int st_tempfile_descriptor(const st_tempfile *file);

/* `file` may be NULL. */
void st_tempfile_close(st_tempfile *file);

/* Reads a range of a file in order, with few and long reads. Set the first four and leave the rest zeroed. */
typedef struct {
    const st_tempfile *file;
    uint64_t offset, end; /* what has not been taken yet */
    size_t read_size;
    st_bytes buffer; /* the caller frees it */
    size_t taken;    /* of the buffer */
} st_temp_reader;

/* Takes the next `size` bytes, which must be there. They are valid until the next call, and not aligned. The
 * buffer grows past `read_size` only to hold them. */
bool st_temp_reader_take(st_temp_reader *reader, size_t size, const uint8_t **bytes, st_error *error);

/* Takes them into the caller's memory instead, without the buffer growing. It is for large items. */
bool st_temp_reader_copy(st_temp_reader *reader, void *bytes, size_t size, st_error *error);

#endif
