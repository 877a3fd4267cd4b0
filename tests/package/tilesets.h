/* Small archives to package, made without the builder. */
#ifndef TEST_TILESETS_H
#define TEST_TILESETS_H

#include "support/support.h"

typedef struct {
    const char *layer, *key,
        *value;                  /* a tile has one line with this one attribute, and its address as the id */
    unsigned maxzoom;            /* every tile up to it is there */
    uint32_t extent;             /* 0 for 4096 */
    bool plain;                  /* not compressed */
    unsigned shard, shard_count; /* if the count is not 0, only some of the tiles */
    const char *metadata;        /* JSON with ' for ", laid over the usual members */
} tileset;

void write_tileset(const char *path, tileset set);

/* The addresses of the tiles at zoom `z`, each as " x/y". Valid until the next call. */
const char *list_tiles(const char *path, unsigned z);

/* A member of the metadata as compact JSON with ' for ". Valid until the next call. */
const char *member_of(const char *path, const char *key);

#define assert_runs(...)                                                                                     \
    do {                                                                                                     \
        if (run_shell(__VA_ARGS__))                                                                          \
            fail_msg("%s", shell_output());                                                                  \
    } while (0)

/* The command must exit with `status` and say `message`, and the file out.mbtiles must not be there. */
void assert_refused(const char *command, int status, const char *message);

#endif
