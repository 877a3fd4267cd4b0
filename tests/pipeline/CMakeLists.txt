seamtile_tests(st_pipeline)
seamtile_script_tests()
target_link_options(test_pipeline_faults PRIVATE ${STARVE_WITH_JSON})

# The modules are sought beside the program.
file(CREATE_LINK ${PROJECT_BINARY_DIR}/plugins ${CMAKE_CURRENT_BINARY_DIR}/plugins SYMBOLIC)
target_compile_definitions(test_pipeline_paging PRIVATE SEAMTILE_GDAL=$<BOOL:${SEAMTILE_GDAL}>)
