pkg_check_modules(LIBEVENT REQUIRED IMPORTED_TARGET GLOBAL libevent_core>=2.1.12)
seamtile_module(serve st_archive st_settings PkgConfig::LIBEVENT)
include(Viewer.cmake)
