seamtile_tests(st_pipeline)
seamtile_script_tests()
target_link_options(test_update_faults PRIVATE ${STARVE_WITH_JSON})
