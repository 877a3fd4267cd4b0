seamtile_module(geometry st_base)
