seamtile_tests(st_rules)
seamtile_script_tests()
