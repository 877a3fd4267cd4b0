pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
seamtile_module(base PkgConfig::XXHASH Threads::Threads m)

# Some builds of xxHash can choose the processor's widest vectors at run time. The hashes are the same.
include(CheckSymbolExists)
set(CMAKE_REQUIRED_LIBRARIES PkgConfig::XXHASH)
check_symbol_exists(XXH3_64bits_dispatch xxh_x86dispatch.h SEAMTILE_XXHASH_DISPATCH)
if(SEAMTILE_XXHASH_DISPATCH)
  target_compile_definitions(st_base PRIVATE ST_XXHASH_DISPATCH)
endif()

if(NOT SEAMTILE_MINIMAL)
  add_subdirectory(settings)
endif()
