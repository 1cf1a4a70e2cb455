cmake_minimum_required(VERSION 3.25)
project(Cairn VERSION 0.1.0 LANGUAGES CXX)

option(CAIRN_PROGRAM "Build the program, and not just the client library" ${PROJECT_IS_TOP_LEVEL})
option(CAIRN_TESTS "Build the tests" OFF)
option(CAIRN_FUZZ "Build the fuzzer, with Clang" OFF)

include(cmake/Toolchain.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Deferred.cmake)
include(cmake/Layer.cmake)

add_subdirectory(src)
include(cmake/Install.cmake)

if(CAIRN_TESTS OR CAIRN_FUZZ)
  # The tests make post-quantum keys with the openssl program that goes with the library.
  cmake_path(GET OPENSSL_INCLUDE_DIR PARENT_PATH openssl_prefix)
  find_program(OPENSSL_PROGRAM openssl HINTS "${openssl_prefix}/bin" REQUIRED)
endif()

if(CAIRN_FUZZ)
  add_executable(fuzzer tests/fuzz/targets.cpp)
  target_link_libraries(fuzzer PRIVATE cairn_cli)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
endif()

if(CAIRN_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
