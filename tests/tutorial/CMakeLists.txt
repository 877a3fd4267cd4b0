if(SEAMTILE_GDAL)
  seamtile_script_tests()
endif()
