# cairn_layer(NAME [USES layer...] [LIBRARIES library...]) builds the folder src/NAME.
#
# A layer's headers are reached through a folder that holds a link to it alone, so including a
# layer that is not beneath this one fails to compile.
function(cairn_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "USES;LIBRARIES")
  set(folder "${PROJECT_SOURCE_DIR}/src/${name}")
  set(view "${PROJECT_BINARY_DIR}/layers/${name}")
  file(MAKE_DIRECTORY "${view}")
  file(CREATE_LINK "${folder}" "${view}/${name}" SYMBOLIC)

  file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  list(TRANSFORM layer_USES PREPEND cairn_)
  add_library(cairn_${name} STATIC ${sources})
  target_include_directories(cairn_${name} PUBLIC "${view}")
  target_link_libraries(cairn_${name} PUBLIC ${layer_USES} PRIVATE ${layer_LIBRARIES})
  if(CAIRN_FUZZ)
    # This build is not optimized, so parsing these is much of its time. The other builds go without,
    # so that they notice a missing include.
    target_precompile_headers(cairn_${name} PRIVATE <algorithm> <chrono> <filesystem> <functional>
      <map> <memory> <mutex> <optional> <set> <string> <variant> <vector>)
    target_compile_options(cairn_${name} PRIVATE "SHELL:-Xclang -fno-pch-timestamp")
  endif()
endfunction()
