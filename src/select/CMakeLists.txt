seamtile_module(select st_write)
