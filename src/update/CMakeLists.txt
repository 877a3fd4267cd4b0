seamtile_module(update st_archive st_model)
