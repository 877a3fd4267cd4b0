# The benchmark and its test load this into the command; nothing links to it.
add_library(many_cores MODULE many_cores.c)
set_target_properties(many_cores PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_options(many_cores PRIVATE ${SEAMTILE_WARNINGS})
target_link_libraries(many_cores PRIVATE Threads::Threads ${CMAKE_DL_LIBS})

add_executable(generate generate.c)
set_target_properties(generate PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_options(generate PRIVATE ${SEAMTILE_WARNINGS})
target_compile_definitions(generate PRIVATE _GNU_SOURCE)
target_link_libraries(generate PRIVATE m)
