seamtile_module(model st_geometry)
