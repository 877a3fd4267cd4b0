/* What each container format provides to archive.c and writer.c. */
#ifndef ST_ARCHIVE_CONTAINER_H
#define ST_ARCHIVE_CONTAINER_H

#include "archive/archive.h"
#include "archive/writer.h"

/* A reader's `state` starts as `size` zeroed bytes, and is closed even if it failed to open. It is given only
 * valid addresses. The caller prefixes its errors with the path. */
typedef struct {
    const char *name;
    st_container container;
    size_t size;
    /* Adds to `metadata` what the file says, and always a format and a zoom range. */
    bool (*open)(void *state, const char *path, const st_archive_options *options, json_t *metadata,
                 st_error *error);
    bool (*tile)(void *state, st_address address, st_slice *tile, st_error *error);
    bool (*scan)(void *state, const st_window *window, st_error *error);
    bool (*next)(void *state, st_address *address, st_slice *tile, uint64_t *skipped_rows, st_error *error);
    bool (*replaced_text)(const void *state);
    void (*close)(void *state);
    /* NULL for a format that is never changed in place. */
    void (*end_scan)(void *state);
    void (*hold)(void *state, bool hold);
    bool (*changed)(void *state, bool *changed, st_error *error);
    bool (*was_busy)(const void *state);
    const char *(*missing_index)(const void *state);
    /* NULL unless the format holds its metadata as rows of text. */
    bool (*rows)(void *state, json_t *rows, st_error *error);
} st_container_reader;

/* A content is the bytes of one distinct tile. */
typedef struct {
    uint64_t place; /* whatever the container needs to find it again; it rises with each one stored */
    uint32_t size;
} st_content;

/* The same holds for a writer's state, but its errors name the file. */
typedef struct {
    size_t size;
    /* `options` has no defaults left, and outlives the state. */
    bool (*open)(void *state, const char *path, const st_writer_options *options, st_error *error);
    /* Takes each content once. NULL if the container stores equal tiles apart, and has `add` instead. */
    bool (*store)(void *state, st_slice tile, uint64_t *place, st_error *error);
    /* Gives a content the `count` addresses whose keys start at `key`. */
    bool (*assign)(void *state, uint64_t key, uint32_t count, st_content content, st_error *error);
    bool (*add)(void *state, st_address address, st_slice tile, st_error *error);
    /* Puts the output in place. */
    bool (*finish)(void *state, const json_t *metadata, st_error *error);
    void (*close)(void *state);
} st_container_writer;

/* Each sorter's part of a writer's memory. More than 16 MiB would buy little, since runs merge quickly. */
static inline size_t st_writer_share(const st_writer_options *options) {
    return ST_MIN(options->memory / 8, (size_t)16 << 20);
}

/* Lets the user cancel a long finish. Call it for each item, with the items done and in all. */
static inline bool st_writer_progress(const st_writer_options *options, uint64_t done, uint64_t total,
                                      st_error *error) {
    return !options->job || done % 4096 != 4095 ||
           st_job_progress(options->job, (double)done / (double)total, error);
}

extern const st_container_reader st_mbtiles_reader, st_pmtiles_reader, st_directory_reader;
extern const st_container_writer st_mbtiles_writer, st_pmtiles_writer, st_directory_writer;

#endif
