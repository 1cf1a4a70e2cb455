# Builds on its own against an installed Cairn:
#
#   cmake -S examples -B build/examples -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build/examples
cmake_minimum_required(VERSION 3.25)
project(CairnExamples LANGUAGES CXX)

if(NOT TARGET Cairn::client)
  find_package(Cairn REQUIRED)
endif()

foreach(name obtain steps)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE Cairn::client)
endforeach()
