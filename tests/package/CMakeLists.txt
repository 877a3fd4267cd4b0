seamtile_tests(st_package)
seamtile_script_tests()
target_link_options(test_package_faults PRIVATE ${STARVE_WITH_JSON})
