# The public libraries: one for each header in include/seamtile, so that a program links only what it uses.
option(SEAMTILE_MINIMAL "Build only the line and archive libraries" OFF)

file(RELATIVE_PATH pkgconfig_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})

# seamtile_library(PART MODULE DESCRIPTION) makes libseamtile-PART.so, known to CMake as seamtile::PART. It exports
# the functions that PART.h marks SEAMTILE_API, and takes from MODULE and those below it only what they call.
function(seamtile_library part module description)
  set(target seamtile-${part})
  set(header ${PROJECT_SOURCE_DIR}/include/seamtile/${part}.h)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
  file(READ ${header} text)
  string(REGEX MATCHALL "SEAMTILE_API[^;(]*\\(" functions "${text}")
  list(TRANSFORM functions REPLACE ".*(seamtile_[a-z0-9_]+)\\($" "\\1")

  # CMake wants one source; all the code comes from the static modules.
  set(stem ${PROJECT_BINARY_DIR}/generated/${target})
  file(CONFIGURE OUTPUT ${stem}.c CONTENT "#include <seamtile/${part}.h>\n")
  file(CONFIGURE OUTPUT ${stem}.map CONTENT "{ global: @functions@; local: *; };\n" @ONLY)
  add_library(${target} SHARED ${stem}.c)
  add_library(seamtile::${part} ALIAS ${target})
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${target} PRIVATE ${module})
  list(TRANSFORM functions PREPEND LINKER:-u, OUTPUT_VARIABLE roots)
  target_link_options(${target} PRIVATE ${roots} LINKER:--version-script=${stem}.map,--gc-sections,--as-needed
                                        $<$<NOT:$<BOOL:$<MAKE_C_IDENTIFIER:${SEAMTILE_SANITIZE}>>>:LINKER:--no-undefined>)
  set_target_properties(${target} PROPERTIES
    EXPORT_NAME ${part}
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}
    LINK_DEPENDS ${stem}.map
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

  configure_file(${PROJECT_SOURCE_DIR}/tools/packaging/seamtile.pc.in ${stem}.pc @ONLY)
  install(TARGETS ${target} EXPORT seamtile)
  install(FILES ${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/seamtile)
  install(FILES ${stem}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

seamtile_library(line st_tag "Rank the vertices of a line and filter them")
seamtile_library(archive st_archive "Read vector tiles from MBTiles and PMTiles files")
if(NOT SEAMTILE_MINIMAL)
  seamtile_library(build st_pipeline "Build vector tiles from map sheets")
endif()

include(CMakePackageConfigHelpers)
set(version_file ${PROJECT_BINARY_DIR}/generated/seamtile-config-version.cmake)
write_basic_package_version_file(${version_file} COMPATIBILITY SameMajorVersion)
install(FILES ${version_file} DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/seamtile)
install(EXPORT seamtile NAMESPACE seamtile:: FILE seamtile-config.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/seamtile)
install(FILES include/seamtile/common.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/seamtile)
