find_package(GTest REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(unit_tests ${unit_sources})
target_link_libraries(unit_tests PRIVATE cairn_cli GTest::gtest_main "${RAPIDCHECK}")
target_compile_definitions(unit_tests PRIVATE SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(unit_tests PRIVATE -O0 -U_FORTIFY_SOURCE)
add_test(NAME unit COMMAND unit_tests --gtest_brief=1)
set_tests_properties(unit PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1 max_success=300")

# So that they are compiled, and linted, like the rest.
add_subdirectory("${PROJECT_SOURCE_DIR}/examples" "${PROJECT_BINARY_DIR}/examples")


# The system's Python is the one that has the system's packages.
find_program(SYSTEM_PYTHON python3 HINTS /usr/bin REQUIRED)

# Linked only by the fuzz preset, and compiled and linted here like the rest.
add_library(fuzz_targets OBJECT fuzz/targets.cpp)
target_link_libraries(fuzz_targets PRIVATE cairn_cli)

add_library(stepping_clock MODULE integration/support/stepping_clock.cpp)
set_target_properties(stepping_clock PROPERTIES CXX_VISIBILITY_PRESET default)
target_compile_options(stepping_clock PRIVATE -fno-sanitize=all)

add_library(token_shim MODULE integration/support/token_shim.cpp)
set_target_properties(token_shim PROPERTIES CXX_VISIBILITY_PRESET default)
target_include_directories(token_shim SYSTEM PRIVATE ${p11kit_INCLUDE_DIRS})
target_compile_options(token_shim PRIVATE -fno-sanitize=all)

add_library(verifier MODULE integration/support/verifier.cpp)
set_target_properties(verifier PROPERTIES CXX_VISIBILITY_PRESET default)
target_link_libraries(verifier PRIVATE OpenSSL::Crypto)
target_include_directories(verifier PRIVATE "${PROJECT_BINARY_DIR}/layers/base")
target_compile_options(verifier PRIVATE -fno-sanitize=all)
target_link_options(verifier PRIVATE -fno-sanitize=all)

set(pytest "${SYSTEM_PYTHON}" -m pytest -q)
set(suite_environment PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PYTHONDONTWRITEBYTECODE= "CAIRN_BUILD=${PROJECT_BINARY_DIR}"
  "CAIRN_OPENSSL=${OPENSSL_PROGRAM}" "CAIRN_CXX_FLAGS=${CMAKE_CXX_FLAGS_RELEASE}")

# All suites in one run, whose workers each start Python and PostgreSQL once. Many tests wait for a
# lifetime or a timeout to pass, so there are more workers than cores.
include(ProcessorCount)
ProcessorCount(cores)
math(EXPR workers "${cores} + 6")
add_custom_target(integration USES_TERMINAL VERBATIM WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/integration"
  COMMAND "${CMAKE_COMMAND}" -E env ${suite_environment} CAIRN_DATABASE=both
    ${pytest} -p xdist.plugin -n ${workers} --dist loadgroup -p pytest_timeout --timeout 600)

# Each suite is also a test of CTest's, to be run by its name.
file(STRINGS integration/postgresql-suites.txt protocol_suites REGEX "^[^#]")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS integration/postgresql-suites.txt)

function(add_suite name file database)
  add_test(NAME ${name} COMMAND ${pytest} "${file}")
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT "${suite_environment};CAIRN_DATABASE=${database}")
endfunction()

file(GLOB suites CONFIGURE_DEPENDS integration/test_*.py)
foreach(suite IN LISTS suites)
  cmake_path(GET suite STEM name)
  string(REPLACE "test_" "" name "${name}")
  add_suite(${name} "${suite}" sqlite)
  if(name IN_LIST protocol_suites)
    add_suite(${name}-postgresql "${suite}" postgresql)
  endif()
endforeach()
