seamtile_module(topology st_model)
