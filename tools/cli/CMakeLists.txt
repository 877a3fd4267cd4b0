file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(seamtile ${sources})
set_target_properties(seamtile PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_options(seamtile PRIVATE ${SEAMTILE_WARNINGS})
target_link_libraries(seamtile PRIVATE st_pipeline st_package st_simplify st_serve)

# Each command_NAME.c defines cli_NAME.
set(commands "")
foreach(name build serve inspect simplify explore prepare merge extract diff apply)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/command_${name}.c)
    string(APPEND commands "X(${name})")
  endif()
endforeach()
set_source_files_properties(main.c PROPERTIES COMPILE_OPTIONS "-DCLI_COMMANDS(X)=${commands}")
