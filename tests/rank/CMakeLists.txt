seamtile_tests(st_tag)
