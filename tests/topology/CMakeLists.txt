seamtile_tests(st_topology st_tag)
target_link_options(test_topology_groups PRIVATE ${STARVE})
seamtile_script_tests()
