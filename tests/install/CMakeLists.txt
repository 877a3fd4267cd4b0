enable_language(CXX)
seamtile_script_tests()

# The tests install this build into a scratch prefix, and compile programs against it.
set(sanitize $<$<BOOL:$<MAKE_C_IDENTIFIER:${SEAMTILE_SANITIZE}>>:-fsanitize=${SEAMTILE_SANITIZE}>)
get_directory_property(tests TESTS)
set_property(TEST ${tests} APPEND PROPERTY ENVIRONMENT
  SEAMTILE_BUILD=${PROJECT_BINARY_DIR} SEAMTILE_GDAL=$<BOOL:${SEAMTILE_GDAL}>
  "CC=${CMAKE_C_COMPILER} ${sanitize}" "CXX=${CMAKE_CXX_COMPILER} ${sanitize}")
