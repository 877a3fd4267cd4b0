seamtile_module(pipeline st_read st_seam st_topology st_tag st_cut st_archive st_settings)
