pkg_check_modules(GEOS REQUIRED IMPORTED_TARGET GLOBAL geos)
seamtile_tests(st_topology st_tag st_select st_cut PkgConfig::GEOS)
