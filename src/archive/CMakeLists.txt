seamtile_module(archive st_geometry st_mvt)
