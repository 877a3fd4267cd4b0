# CMakeLists.txt
cmake_minimum_required(VERSION 3.22)
project(example C)
find_package(seamtile 0.1 REQUIRED)
add_executable(filter filter.c)
target_link_libraries(filter PRIVATE seamtile::line)
