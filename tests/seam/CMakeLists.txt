pkg_check_modules(SEAM_GEOS REQUIRED IMPORTED_TARGET geos)
seamtile_tests(st_seam PkgConfig::SEAM_GEOS)
