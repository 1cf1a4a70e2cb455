# Builds the console's files into the program, as they are.
file(GLOB web_files CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/web"
  "${PROJECT_SOURCE_DIR}/web/*.html" "${PROJECT_SOURCE_DIR}/web/*.css" "${PROJECT_SOURCE_DIR}/web/*.js" "${PROJECT_SOURCE_DIR}/web/*.svg")
set(web_table "")
foreach(name IN LISTS web_files)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/web/${name}")
  file(READ "${PROJECT_SOURCE_DIR}/web/${name}" content)
  string(APPEND web_table "{\"${name}\", R\"cairn_web(${content})cairn_web\"},\n")
endforeach()
file(WRITE "${PROJECT_BINARY_DIR}/web_files.new" "${web_table}")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/generated")
file(COPY_FILE "${PROJECT_BINARY_DIR}/web_files.new" "${PROJECT_BINARY_DIR}/generated/web_files.inc" ONLY_IF_DIFFERENT)
