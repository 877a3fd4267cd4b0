/* What each container format provides to archive.c and writer.c. */
#ifndef ST_ARCHIVE_CONTAINER_H
#define ST_ARCHIVE_CONTAINER_H

#include "archive/archive.h"
#include "base/outfile.h"

/* A reader's `state` starts as `size` zeroed bytes, and is closed even if it failed to open. It is given only
 * valid addresses. The caller prefixes its errors with the path. */
typedef struct {
    const char *name;
    size_t size;
    /* Adds to `metadata` what the file says, and always a format and a zoom range. */
    bool (*open)(void *state, const char *path, const st_archive_options *options, json_t *metadata,
                 st_error *error);
    bool (*tile)(void *state, st_address address, st_slice *tile, st_error *error);
    bool (*scan)(void *state, const st_window *window, st_error *error);
    bool (*next)(void *state, st_address *address, st_slice *tile, uint64_t *skipped_rows, st_error *error);
    void (*close)(void *state);
    /* NULL for a format that is never changed in place. */
    void (*end_scan)(void *state);
    void (*hold)(void *state, bool hold);
    bool (*changed)(void *state, bool *changed, st_error *error);
    bool (*was_busy)(const void *state);
    const char *(*missing_index)(const void *state);
} st_container_reader;

/* The same holds for a writer's state, but its errors name the file. A content is the bytes of one
 * distinct tile. `store` takes each once, numbered from 0, and `place` gives it an address. */
typedef struct {
    size_t size;
    bool (*open)(void *state, st_outfile *file, st_error *error);
    bool (*store)(void *state, uint32_t content, st_slice tile, st_error *error);
    bool (*place)(void *state, st_address address, uint32_t content, st_error *error);
    /* Commits the file. */
    bool (*finish)(void *state, const json_t *metadata, st_error *error);
    void (*close)(void *state);
} st_container_writer;

extern const st_container_reader st_mbtiles_reader, st_pmtiles_reader;
extern const st_container_writer st_mbtiles_writer, st_pmtiles_writer;

#endif
