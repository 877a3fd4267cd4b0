/* A text file or standard input as UTF-8: inflated if it is gzip, decoded if it is in another encoding, and
 * without its byte-order mark. */
#ifndef ST_READ_STREAM_H
#define ST_READ_STREAM_H

#include "base/job.h"
#include "base/vec.h"

typedef struct st_stream st_stream;

/* With a `member`, `path` is a zip archive. `encoding` may be NULL; a byte-order mark overrides it.
 * Errors do not name the file. `watch` must outlive the stream. The reading thread polls it for a cancel:
 * before each read, and at intervals of ST_JOB_PATIENCE_MS while a pipe or terminal is silent. */
st_stream *st_stream_open(const char *path, const char *member, const char *encoding, const st_job *watch,
                          st_error *error);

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

/* How many bytes of the file itself have been read. */
uint64_t st_stream_progress(const st_stream *stream);

void st_stream_close(st_stream *stream);

#endif
