seamtile_tests(st_base)
