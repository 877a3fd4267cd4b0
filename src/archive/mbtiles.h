/* The tables of the MBTiles files that we write, with each distinct tile stored once:
 *
 *     tiles_shallow (zoom, column, row) -> id        tiles_data id -> bytes        tiles: the two joined
 *
 * Planetiler names its tables so too, and some tools know them. `tiles_shallow` is its own unique index. */
#ifndef ST_ARCHIVE_MBTILES_H
#define ST_ARCHIVE_MBTILES_H

#define ST_MBTILES_ADDRESSES                                                                                 \
    "CREATE TABLE tiles_shallow (zoom_level integer, tile_column integer, tile_row integer, "                \
    "tile_data_id integer, PRIMARY KEY (zoom_level, tile_column, tile_row)) WITHOUT ROWID"

#define ST_MBTILES_CONTENTS "CREATE TABLE tiles_data (tile_data_id integer PRIMARY KEY, tile_data blob)"

#define ST_MBTILES_VIEW                                                                                      \
    "CREATE VIEW tiles AS SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles_shallow "           \
    "JOIN tiles_data ON tiles_shallow.tile_data_id = tiles_data.tile_data_id"

#endif
