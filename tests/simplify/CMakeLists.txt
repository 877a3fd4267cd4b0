seamtile_tests(st_simplify)
target_link_options(test_simplify_memory PRIVATE ${STARVE})
seamtile_script_tests()
