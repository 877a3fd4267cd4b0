seamtile_script_tests()

# All headers compile as one file, so no type or function has two definitions.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS
     ${PROJECT_SOURCE_DIR}/src/*.h ${PROJECT_SOURCE_DIR}/include/*.h ${PROJECT_SOURCE_DIR}/tools/cli/*.h)
if(NOT SEAMTILE_GDAL)
  list(FILTER headers EXCLUDE REGEX "/plugins/")
endif()
list(TRANSFORM headers REPLACE ".+" "#include \"\\0\"\n")
list(JOIN headers "" text)
file(CONFIGURE OUTPUT all_headers.c CONTENT "${text}")
set(folders $<TARGET_PROPERTY:seamtile,INCLUDE_DIRECTORIES> ${PLUGIN_gdal_INCLUDE_DIRS})
add_test(NAME layout.headers COMMAND_EXPAND_LISTS
         COMMAND ${CMAKE_C_COMPILER} -std=gnu11 -D_GNU_SOURCE -Werror -fsyntax-only "-I$<JOIN:${folders},;-I>" all_headers.c)
