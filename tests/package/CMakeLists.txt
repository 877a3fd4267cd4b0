seamtile_tests(st_package)
