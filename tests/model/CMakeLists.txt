seamtile_tests(st_model)
