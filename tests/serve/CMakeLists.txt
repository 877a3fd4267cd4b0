seamtile_tests(st_serve)
target_link_options(test_serve_server PRIVATE ${STARVE_WITH_JSON})
seamtile_script_tests()
