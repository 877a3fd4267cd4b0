seamtile_module(pipeline st_rules st_seam st_topology st_tag st_select st_cut st_archive st_update st_settings)
