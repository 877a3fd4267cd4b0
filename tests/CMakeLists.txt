include(${PROJECT_SOURCE_DIR}/cmake/ScriptTests.cmake)
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET GLOBAL cmocka)

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC st_base PkgConfig::CMOCKA)
target_compile_definitions(test_support PUBLIC SEAMTILE_COMMAND="$<TARGET_FILE:seamtile>"
                                               SEAMTILE_SOURCE="${PROJECT_SOURCE_DIR}")

# The link options for a test that uses support/starve.h.
set(STARVE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free,--wrap=strdup,--wrap=strndup)
set(STARVE_WITH_JSON ${STARVE} LINKER:--wrap=json_loadb,--undefined=__wrap_json_loadb)

file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list ${lists})
  get_filename_component(folder ${list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
