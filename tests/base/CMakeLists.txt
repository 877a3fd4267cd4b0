seamtile_tests(st_base)
target_link_options(test_base_job PRIVATE ${STARVE})
target_sources(test_base_progress PRIVATE ${PROJECT_SOURCE_DIR}/tools/cli/progress.c)
target_include_directories(test_base_progress PRIVATE ${PROJECT_SOURCE_DIR}/tools/cli)
