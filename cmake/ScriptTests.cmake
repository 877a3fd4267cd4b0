# seamtile_script_tests() makes a test named FOLDER.NAME of each test_NAME.js, .sh or .py in this folder, run by
# node, bash or Python. The command under test is first on PATH and is named by $SEAMTILE_COMMAND; the source
# tree is $SEAMTILE_SOURCE. These tests carry the label "script".
function(seamtile_script_tests)
  set(run.js node)
  set(run.mjs node)
  set(run.sh bash)
  set(run.py python3 -B)
  get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  file(GLOB scripts CONFIGURE_DEPENDS test_*.js test_*.mjs test_*.sh test_*.py)
  foreach(script ${scripts})
    get_filename_component(name ${script} NAME_WE)
    get_filename_component(ending ${script} LAST_EXT)
    string(REGEX REPLACE "^test_" "${folder}." name ${name})
    add_test(NAME ${name} COMMAND ${run${ending}} ${script})
    set_tests_properties(${name} PROPERTIES
      TIMEOUT 300
      LABELS script
      ENVIRONMENT "SEAMTILE_COMMAND=$<TARGET_FILE:seamtile>;SEAMTILE_SOURCE=${PROJECT_SOURCE_DIR}"
      ENVIRONMENT_MODIFICATION "PATH=path_list_prepend:$<TARGET_FILE_DIR:seamtile>")
  endforeach()
endfunction()
