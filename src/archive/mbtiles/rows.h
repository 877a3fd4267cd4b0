/* The rows of MBTiles' tables, for tilesets and deltas alike. */
#ifndef ST_ARCHIVE_MBTILES_ROWS_H
#define ST_ARCHIVE_MBTILES_ROWS_H

#include "archive/address.h"
#include "archive/mbtiles/database.h"

#include <jansson.h>

#define ST_MBTILES_COLUMNS "SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles "
#define ST_MBTILES_IN_ORDER "ORDER BY zoom_level, tile_column, tile_row"

/* Whether a row of ST_MBTILES_COLUMNS has an address in the world, and which. */
bool st_mbtiles_address(sqlite3_stmt *row, st_address *address);

/* Binds the parameters 1 to 3. */
void st_mbtiles_bind_address(sqlite3_stmt *statement, st_address address);

/* Adds to `rows` the names and values of `table`, if there is one. A NULL is left out, unless `keeps_null`.
 */
bool st_mbtiles_read_rows(st_database *database, const char *table, bool keeps_null, json_t *rows,
                          st_error *error);

#endif
