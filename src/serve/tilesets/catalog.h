/* Watches the served paths, and makes a new snapshot when their files change. One thread uses it.
 *
 *     scan:      1     2     3     4
 *     stamp:     A     B     C     C      a file is read once two scans in a row see the same stamp,
 *     served:    A     A     A     C      so one that is being copied, or is gone for a moment, is left alone
 *
 * An MBTiles that is edited without a pause never has the same stamp twice. So a file that changed but kept
 * its inode is read at every scan as well, in silence, and the result is used if it is a whole archive.
 *
 * Polling works on network file systems and across swapped symbolic links, where notifications do not. */
#ifndef ST_SERVE_CATALOG_H
#define ST_SERVE_CATALOG_H

#include "serve/options.h"
#include "serve/tilesets/tileset.h"

/* Tells the operator of something that does not stop the server. Any thread may call it. */
typedef void st_report_fn(void *user, const char *message);

typedef struct {
    const st_serve_texts *paths;
    bool recursive;
    st_report_fn *report;
    void *user;
    ST_VEC(struct st_watched_file) files; /* sorted by path */
    size_t unreadable;                    /* files whose latest version could not be loaded */
    uint64_t versions;                    /* the last one given to a tileset */
    bool scanned, changed, out_of_memory;
} st_catalog;

/* Looks at the files. `immediate` does not wait for a second scan, and tries unreadable files again. Gives a
 * new snapshot, which the caller releases, if this is the first scan or anything changed; otherwise NULL. */
bool st_catalog_scan(st_catalog *catalog, bool immediate, st_snapshot **snapshot);

void st_catalog_free(st_catalog *catalog);

#endif
