include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/Cairn")
install(TARGETS cairn_library EXPORT Cairn LIBRARY COMPONENT library NAMELINK_COMPONENT development
  INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY include/cairn TYPE INCLUDE COMPONENT development)
install(EXPORT Cairn NAMESPACE Cairn:: FILE CairnConfig.cmake DESTINATION "${package_dir}" COMPONENT development)
write_basic_package_version_file(CairnConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/CairnConfigVersion.cmake" DESTINATION "${package_dir}" COMPONENT development)

if(NOT CAIRN_PROGRAM)
  return()
endif()

set(data "${CMAKE_INSTALL_DATADIR}")
install(TARGETS cairn COMPONENT program)
install(CODE "execute_process(COMMAND \"$<TARGET_FILE:cairn>\" --manual
  OUTPUT_FILE \"${PROJECT_BINARY_DIR}/cairn.1\" COMMAND_ERROR_IS_FATAL ANY)" COMPONENT program)
install(FILES "${PROJECT_BINARY_DIR}/cairn.1" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1" COMPONENT program)
install(FILES packaging/completions/cairn.bash DESTINATION "${data}/bash-completion/completions" RENAME cairn COMPONENT program)
install(FILES packaging/completions/cairn.zsh DESTINATION "${data}/zsh/vendor-completions" RENAME _cairn COMPONENT program)
install(FILES packaging/completions/cairn.fish DESTINATION "${data}/fish/vendor_completions.d" COMPONENT program)
