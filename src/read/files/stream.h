/* A text file or standard input as UTF-8: inflated if it is gzip, decoded if it is in another encoding, and
 * without its byte-order mark. */
#ifndef ST_READ_STREAM_H
#define ST_READ_STREAM_H

#include "base/job.h"
#include "base/vec.h"

typedef struct st_stream st_stream;

/* A path on disk, "-" for standard input, or GDAL's path to a member of a zip archive. */
typedef struct {
    const char *path;
    bool is_member;
} st_location;

static inline st_location st_location_of(const char *path, const char *member) {
    return (st_location){member ? member : path, member};
}

/* `encoding` may be NULL; a byte-order mark overrides it.
 * Errors do not name the file. `watch` must outlive the stream. The reading thread polls it for a cancel:
 * before each read, and at intervals of ST_JOB_PATIENCE_MS while a pipe or terminal is silent. */
st_stream *st_stream_open(st_location location, const char *encoding, const st_job *watch, st_error *error);

/* Appends about `wanted` bytes, none only at the end, and leaves ST_TEXT_PADDING zeros after them. */
bool st_stream_read(st_stream *stream, st_bytes *text, size_t wanted, st_error *error);

/* Appends all that is left, padded likewise. Nothing more may then be read. */
bool st_stream_read_all(st_stream *stream, st_bytes *text, st_error *error);

/* Shows the first few thousand bytes, padded, without consuming them. Call it before any read. */
bool st_stream_peek(st_stream *stream, st_slice *start, st_error *error);

/* Whether the text is bytes `first` to `end` - 1 of a regular file, unconverted, and longer than the peek.
 * It may then be read with st_stream_read_at instead, by several threads at once. */
bool st_stream_is_plain(const st_stream *stream, uint64_t *first, uint64_t *end);

/* Replaces `text` with exactly `size` bytes, padded likewise. */
bool st_stream_read_at(const st_stream *stream, uint64_t offset, size_t size, st_bytes *text,
                       st_error *error);

/* Whether the text is being converted from another encoding than UTF-8. */
bool st_stream_is_decoded(const st_stream *stream);

/* How many bytes of the file itself have been read. */
uint64_t st_stream_progress(const st_stream *stream);

void st_stream_close(st_stream *stream);

/* Opens a file and fills an empty `text` with at least its first `size` bytes, or all of it; padded. */
bool st_stream_read_start(st_location location, const char *encoding, size_t size, st_bytes *text,
                          st_error *error);

bool st_stream_check_encoding(const char *encoding, st_error *error);

/* Refuses what inflates past the limits. `command` unpacks such a file. */
bool st_stream_check_inflation(uint64_t packed, uint64_t inflated, const char *command, st_error *error);

#endif
