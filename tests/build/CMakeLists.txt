seamtile_tests(st_build)
seamtile_script_tests()
target_link_options(test_build_faults PRIVATE ${STARVE_WITH_JSON})
