seamtile_module(serve st_archive)
