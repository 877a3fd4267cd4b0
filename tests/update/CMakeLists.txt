seamtile_script_tests()
