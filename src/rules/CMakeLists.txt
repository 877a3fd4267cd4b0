seamtile_module(rules st_write st_archive)
