seamtile_script_tests()

# A sanitizer reserves more address space than any cap would allow.
if(SEAMTILE_SANITIZE)
  set_property(TEST faults.limits APPEND PROPERTY ENVIRONMENT SEAMTILE_UNCAPPED=1)
endif()
