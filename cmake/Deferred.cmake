# Libraries that are loaded at their first use, as src/base/deferred.h describes.
#
# cairn_defer(GROUP NAME MODULE) finds a module of pkg-config. It makes the target Deferred::NAME,
# which has only the headers, and the constant sonames::NAME.
#
# The empty library deferred_GROUP links all of a group. It is never installed: the scripts that
# make the packages and the image read from it what else they must bring.
function(cairn_defer group name module)
  pkg_check_modules(${name} REQUIRED ${module})
  add_library(Deferred::${name} INTERFACE IMPORTED)
  target_include_directories(Deferred::${name} INTERFACE ${${name}_INCLUDE_DIRS})

  list(GET ${name}_LINK_LIBRARIES 0 file)
  execute_process(COMMAND "${CMAKE_OBJDUMP}" -p "${file}" OUTPUT_VARIABLE headers)
  if(NOT headers MATCHES "SONAME +([^\n]+)")
    message(FATAL_ERROR "${file} is not a shared library, which ${module} must be")
  endif()
  set(sonames "${sonames}inline constexpr const char* ${name} = \"${CMAKE_MATCH_1}\";\n" PARENT_SCOPE)

  if(NOT TARGET deferred_${group})
    file(CONFIGURE OUTPUT generated/empty.cpp CONTENT "")
    add_library(deferred_${group} MODULE "${PROJECT_BINARY_DIR}/generated/empty.cpp")
    target_link_options(deferred_${group} PRIVATE LINKER:--no-as-needed)
  endif()
  target_link_libraries(deferred_${group} PRIVATE "${file}")
endfunction()

set(sonames "")
cairn_defer(client curl libcurl)
cairn_defer(client gmime gmime-3.0)
# It uses the system's OpenSSL, as libcurl does, so only text may pass between it and ours.
cairn_defer(client opendkim opendkim)
cairn_defer(client tss2_esys tss2-esys)
cairn_defer(client tss2_rc tss2-rc)
cairn_defer(client tss2_tctildr tss2-tctildr)
if(CAIRN_PROGRAM)
  cairn_defer(server pq libpq)
  # Debian builds it on Nettle, so it brings no second OpenSSL into the program.
  cairn_defer(server unbound libunbound)
endif()

file(CONFIGURE OUTPUT generated/sonames.h CONTENT
  "#pragma once\n\nnamespace cairn::sonames {\n${sonames}}  // namespace cairn::sonames\n")
