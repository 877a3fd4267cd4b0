seamtile_module(tag st_model)
