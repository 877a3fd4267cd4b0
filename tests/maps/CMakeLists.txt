pkg_check_modules(GEOS REQUIRED IMPORTED_TARGET GLOBAL geos)
seamtile_tests(st_topology st_tag st_select st_cut PkgConfig::GEOS)
seamtile_script_tests()
target_link_options(test_maps_select PRIVATE ${STARVE})
