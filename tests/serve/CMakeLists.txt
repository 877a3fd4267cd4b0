seamtile_tests(st_serve)
seamtile_script_tests()
