# Language level, warnings and sanitizers.
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(SEAMTILE_WERROR "Treat warnings as errors" OFF)
set(SEAMTILE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined or thread")

set(SEAMTILE_WARNINGS -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes)
if(SEAMTILE_WERROR)
  list(APPEND SEAMTILE_WARNINGS -Werror)
endif()

# Fused multiply-adds would make the output depend on the processor.
add_compile_options(-ffp-contract=off -fno-math-errno)
add_compile_definitions(_GNU_SOURCE SEAMTILE_VERSION="${PROJECT_VERSION}")
if(SEAMTILE_SANITIZE)
  add_compile_options(-fsanitize=${SEAMTILE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=${SEAMTILE_SANITIZE})
endif()
