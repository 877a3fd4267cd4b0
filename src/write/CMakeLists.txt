seamtile_module(write st_read)
