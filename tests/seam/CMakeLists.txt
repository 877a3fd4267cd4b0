pkg_check_modules(SEAM_GEOS REQUIRED IMPORTED_TARGET geos)
seamtile_tests(st_seam PkgConfig::SEAM_GEOS)
target_link_options(test_seam_hardship PRIVATE ${STARVE})
seamtile_script_tests()
