# What release 0.1.0 promised still holds. Add to these tests; do not change what they expect.
seamtile_script_tests()

set(sanitize $<$<BOOL:$<MAKE_C_IDENTIFIER:${SEAMTILE_SANITIZE}>>:-fsanitize=${SEAMTILE_SANITIZE}>)
get_directory_property(tests TESTS)
set_property(TEST ${tests} APPEND PROPERTY ENVIRONMENT
  SEAMTILE_BUILD=${PROJECT_BINARY_DIR} SEAMTILE_GDAL=$<BOOL:${SEAMTILE_GDAL}> "CC=${CMAKE_C_COMPILER} ${sanitize}")

# Only so that the programs pass the linters; the test compiles them against an installed tree.
file(GLOB programs programs/*.c)
add_library(promised_programs OBJECT EXCLUDE_FROM_ALL ${programs})
target_include_directories(promised_programs PRIVATE ${PROJECT_SOURCE_DIR}/include)
