seamtile_tests(st_mvt)
seamtile_script_tests()
