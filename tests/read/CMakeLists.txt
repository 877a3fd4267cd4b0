seamtile_tests(st_read)
target_link_options(test_read_memory PRIVATE ${STARVE})
target_compile_definitions(read_support PUBLIC SEAMTILE_GDAL=$<BOOL:${SEAMTILE_GDAL}>)

# The modules are sought beside the program.
file(CREATE_LINK ${PROJECT_BINARY_DIR}/plugins ${CMAKE_CURRENT_BINARY_DIR}/plugins SYMBOLIC)

if(NOT SEAMTILE_GDAL)
  set_tests_properties(read.gdal read.projections read.xml PROPERTIES DISABLED ON)
endif()
