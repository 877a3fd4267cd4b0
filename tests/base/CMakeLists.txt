seamtile_tests(st_base)
target_link_options(test_base_job PRIVATE ${STARVE})
