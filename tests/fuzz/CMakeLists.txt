# Each fuzz_NAME.c is a libFuzzer target under SEAMTILE_FUZZ (see tools/fuzz). Otherwise it is the test
# fuzz.NAME, which replays the inputs in corpus/NAME/.
option(SEAMTILE_FUZZ "Link the fuzz targets with libFuzzer" OFF)

file(GLOB targets CONFIGURE_DEPENDS fuzz_*.c)
foreach(source ${targets})
  get_filename_component(target ${source} NAME_WE)
  string(REGEX REPLACE "^fuzz_" "" name ${target})
  add_executable(${target} ${source} fuzz.c)
  target_link_libraries(${target} PRIVATE st_pipeline st_package st_serve)
  if(SEAMTILE_FUZZ)
    target_link_options(${target} PRIVATE -fsanitize=fuzzer)
  else()
    target_sources(${target} PRIVATE replay.c)
    add_test(NAME fuzz.${name} COMMAND ${target} ${CMAKE_CURRENT_SOURCE_DIR}/corpus/${name})
    set_tests_properties(fuzz.${name} PROPERTIES TIMEOUT 300)
  endif()
endforeach()
target_link_libraries(fuzz_snap PRIVATE maps_support)
