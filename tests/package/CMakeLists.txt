seamtile_tests(st_package)
target_link_options(test_package_faults PRIVATE ${STARVE_WITH_JSON})
