# What `cmake --install` gives besides the libraries, and the Debian package that `cpack` makes of it all.
set(packaging ${PROJECT_SOURCE_DIR}/tools/packaging)

install(TARGETS seamtile)
install(FILES ${packaging}/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME seamtile)
install(FILES ${packaging}/THIRD-PARTY.md TYPE DOC)
install(DIRECTORY docs config TYPE DOC)
install(PROGRAMS tools/slurm-build DESTINATION ${CMAKE_INSTALL_DOCDIR}/tools) # finds its jobs in ../config

if(NOT CMAKE_CROSSCOMPILING)
  set(man_page ${PROJECT_BINARY_DIR}/generated/seamtile.1)
  add_custom_command(
    OUTPUT ${man_page}
    COMMAND ${packaging}/make-man-page $<TARGET_FILE:seamtile> ${packaging}/seamtile.1.in ${man_page}
    DEPENDS seamtile ${packaging}/make-man-page ${packaging}/seamtile.1.in)
  add_custom_target(man_page ALL DEPENDS ${man_page})
  install(FILES ${man_page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Seamtile project" CACHE STRING "The maintainer that the Debian package names")
set(CPACK_PACKAGE_DESCRIPTION "Seamtile joins map sheets, builds vector tiles from them and serves the tiles.
This package holds the command, the C libraries and their headers.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${packaging}/triggers)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
