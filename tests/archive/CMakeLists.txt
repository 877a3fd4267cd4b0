seamtile_tests(st_archive)
seamtile_script_tests()
