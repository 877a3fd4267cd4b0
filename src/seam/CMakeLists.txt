seamtile_module(seam st_model)
