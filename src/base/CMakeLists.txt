pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
seamtile_module(base PkgConfig::XXHASH Threads::Threads m)
add_subdirectory(settings)
