cmake_minimum_required(VERSION 3.22)
project(seamtile VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Vector tile builder and server for seamless maps")

include(GNUInstallDirs)
include(CTest)
include(cmake/Compiler.cmake)
include(cmake/Modules.cmake)

foreach(folder base geometry model read seam topology tag mvt cut archive package build serve)
  add_subdirectory(src/${folder})
endforeach()
add_subdirectory(tools/cli)
if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
