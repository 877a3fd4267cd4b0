seamtile_script_tests()
set_property(TEST benchmark.bench APPEND PROPERTY ENVIRONMENT SEAMTILE_SANITIZED=${SEAMTILE_SANITIZE})

add_executable(sleepers sleepers.c)
target_link_libraries(sleepers PRIVATE Threads::Threads)
add_library(still_clock MODULE still_clock.c)
set_target_properties(still_clock PROPERTIES PREFIX "")
