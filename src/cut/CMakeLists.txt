seamtile_module(cut st_model st_mvt)
