seamtile_module(read st_model)
