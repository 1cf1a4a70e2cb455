cmake_minimum_required(VERSION 3.25)
project(Cairn VERSION 0.1.0 LANGUAGES CXX)

option(CAIRN_TESTS "Build the tests" OFF)

include(cmake/Toolchain.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Layer.cmake)

add_subdirectory(src)
include(cmake/Install.cmake)

if(CAIRN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
