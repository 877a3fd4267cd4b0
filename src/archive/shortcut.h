/* Finds a tile in a file that we wrote by descending its two B-trees directly, which takes less than half the
 * time of a query. It trusts no byte, and reports no error: at anything unexpected it declines, and SQLite
 * is asked. */
#ifndef ST_ARCHIVE_SHORTCUT_H
#define ST_ARCHIVE_SHORTCUT_H

#include "archive/address.h"
#include "archive/database.h"

enum { ST_SHORTCUT_CACHED_PAGES = 448 };

/* A zeroed one always declines. */
typedef struct {
    sqlite3_file *file;
    uint32_t addresses, contents; /* the root pages */
    struct st_shortcut_page *cache[ST_SHORTCUT_CACHED_PAGES], *leaf;
    st_bytes joined; /* a tile that spans several pages */
} st_shortcut;

/* The shortcut will always decline unless the file is at rest and has exactly our tables. */
bool st_shortcut_open(st_shortcut *shortcut, st_database *database, st_error *error);

/* Returns false to decline. Otherwise it is as st_archive_tile. */
bool st_shortcut_find(st_shortcut *shortcut, st_address address, st_slice *tile);

void st_shortcut_free(st_shortcut *shortcut);

#endif
