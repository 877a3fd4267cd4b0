seamtile_module(package st_archive st_write)
