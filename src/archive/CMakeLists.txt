pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET GLOBAL sqlite3)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
pkg_check_modules(MD REQUIRED IMPORTED_TARGET GLOBAL libmd)
seamtile_module(archive st_geometry st_mvt PkgConfig::SQLITE PkgConfig::JANSSON PkgConfig::MD)
