find_package(ZLIB REQUIRED)
seamtile_module(read st_model ZLIB::ZLIB)
