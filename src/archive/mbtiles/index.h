#ifndef ST_ARCHIVE_MBTILES_INDEX_H
#define ST_ARCHIVE_MBTILES_INDEX_H

#include "archive/mbtiles/database.h"

#define ST_MBTILES_LOOKUP                                                                                    \
    "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"

/* Stands in such a statement where the columns cannot be told. */
#define ST_MBTILES_UNKNOWN_COLUMNS "/* the columns by which the view `tiles` finds a row */"

/* Appends to `sql` the CREATE INDEX statements that would keep ST_MBTILES_LOOKUP from reading whole tables.
 */
bool st_mbtiles_missing_index(st_database *database, st_bytes *sql, st_error *error);

#endif
