#ifndef ST_ARCHIVE_MBTILES_INDEX_H
#define ST_ARCHIVE_MBTILES_INDEX_H

#include "archive/database.h"

#define ST_MBTILES_LOOKUP                                                                                    \
    "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"

/* Appends to `sql` the CREATE INDEX statements that would keep ST_MBTILES_LOOKUP from reading whole tables.
 */
bool st_mbtiles_missing_index(st_database *database, st_bytes *sql, st_error *error);

#endif
