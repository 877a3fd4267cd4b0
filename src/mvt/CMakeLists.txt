find_program(PROTOC_C protoc-c REQUIRED)
pkg_check_modules(PROTOBUF_C REQUIRED IMPORTED_TARGET GLOBAL libprotobuf-c)
pkg_check_modules(DEFLATE REQUIRED IMPORTED_TARGET GLOBAL libdeflate)

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${generated}/vector_tile.pb-c.c ${generated}/vector_tile.pb-c.h
  COMMAND ${PROTOC_C} --c_out=${generated} --proto_path=${PROJECT_SOURCE_DIR}/proto vector_tile.proto
  DEPENDS ${PROJECT_SOURCE_DIR}/proto/vector_tile.proto)
add_library(st_proto STATIC ${generated}/vector_tile.pb-c.c)
target_include_directories(st_proto SYSTEM PUBLIC ${generated})
target_link_libraries(st_proto PUBLIC PkgConfig::PROTOBUF_C)

seamtile_module(mvt st_base st_proto PkgConfig::DEFLATE)
