seamtile_tests(st_pipeline)
seamtile_script_tests()
target_link_options(test_pipeline_faults PRIVATE ${STARVE_WITH_JSON})
target_link_options(test_pipeline_wide PRIVATE
    LINKER:--wrap=st_pager_allocate,--wrap=st_pager_release,--wrap=st_pager_expect_sparse
    LINKER:--wrap=st_seam,--wrap=st_repair,--wrap=st_find_groups,--wrap=st_topology,--wrap=st_tag)

# The modules are sought beside the program.
file(CREATE_LINK ${PROJECT_BINARY_DIR}/plugins ${CMAKE_CURRENT_BINARY_DIR}/plugins SYMBOLIC)
target_compile_definitions(test_pipeline_paging PRIVATE SEAMTILE_GDAL=$<BOOL:${SEAMTILE_GDAL}>)
target_compile_definitions(test_pipeline_ranges PRIVATE SEAMTILE_GDAL=$<BOOL:${SEAMTILE_GDAL}>)
