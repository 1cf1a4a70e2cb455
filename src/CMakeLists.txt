# The presets compile a layer's files together, so that shared headers and templates are compiled once.
# These stay apart. The first six include a large library, passphrase.cpp asks for OpenSSL's deprecated
# functions, the next holds types of an unnamed namespace, which GCC allows only in a file
# by itself, and scripts/remove-rules replaces the last.
set_source_files_properties(base/json_parse.cpp net/loop.cpp net/http_parser.cpp config/section.cpp
  config/document.cpp cli/command.cpp crypto/passphrase.cpp net/dns.cpp
  authority/decision/decision.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

cairn_layer(base LIBRARIES Boost::json ${CMAKE_DL_LIBS})
cairn_layer(crypto USES base LIBRARIES OpenSSL::Crypto PkgConfig::p11kit)
cairn_layer(x509 USES crypto LIBRARIES OpenSSL::Crypto)
cairn_layer(jose USES crypto)
cairn_layer(acme USES jose x509 LIBRARIES PkgConfig::idn2)
cairn_layer(net USES x509 LIBRARIES OpenSSL::SSL Boost::url PkgConfig::cares resolv Threads::Threads)
cairn_layer(attestation USES acme LIBRARIES PkgConfig::cbor PkgConfig::tss2)
cairn_layer(mail USES acme LIBRARIES Deferred::curl Deferred::gmime Deferred::opendkim)
cairn_layer(client USES attestation mail net LIBRARIES PkgConfig::tss2 Deferred::tss2_esys)

target_include_directories(cairn_client PUBLIC "${PROJECT_SOURCE_DIR}/include")
configure_file(version.h.in "${PROJECT_BINARY_DIR}/generated/version.h")
target_include_directories(cairn_base PUBLIC "${PROJECT_BINARY_DIR}/generated")

# The library that is installed. It exports include/cairn/ and nothing else, so a program that has
# an OpenSSL or a Boost of its own can use it.
add_library(cairn_library SHARED $<TARGET_OBJECTS:cairn_client>)
add_library(Cairn::client ALIAS cairn_library)
target_link_libraries(cairn_library PRIVATE cairn_attestation cairn_mail cairn_net PkgConfig::tss2)
target_include_directories(cairn_library INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
target_compile_features(cairn_library INTERFACE cxx_std_20)
set_target_properties(cairn_library PROPERTIES
  OUTPUT_NAME cairn EXPORT_NAME client VERSION ${PROJECT_VERSION} SOVERSION 0)

if(NOT CAIRN_PROGRAM)
  return()
endif()

cairn_layer(telemetry USES base LIBRARIES spdlog::spdlog PkgConfig::prometheus)
cairn_layer(oidc USES acme net telemetry)
cairn_layer(store USES acme LIBRARIES SQLite::SQLite3 Deferred::pq ZLIB::ZLIB)
cairn_layer(validation USES acme net LIBRARIES ZLIB::ZLIB Deferred::unbound)
cairn_layer(vantage USES validation telemetry)
cairn_layer(ca USES acme LIBRARIES OpenSSL::Crypto)

# The rooms of the authority. Each may use only those before it, so they form no cycle.
cairn_layer(authority/policy USES attestation ca mail oidc store LIBRARIES PkgConfig::psl)
cairn_layer(authority/decision USES authority_policy validation)
cairn_layer(authority/common USES authority_decision telemetry)
cairn_layer(authority/accounts USES authority_common)
cairn_layer(authority/evidence USES authority_common vantage)
cairn_layer(authority/issuance USES authority_common)
cairn_layer(authority/background USES authority_evidence authority_issuance)
cairn_layer(authority/revocation USES authority_accounts authority_background)
cairn_layer(authority/orders USES authority_revocation)
cairn_layer(authority/operators USES authority_revocation)
add_library(cairn_authority INTERFACE)
target_link_libraries(cairn_authority INTERFACE cairn_authority_orders cairn_authority_operators)

cairn_layer(api USES authority)
cairn_layer(upstream USES authority client)
cairn_layer(config USES authority client LIBRARIES tomlplusplus::tomlplusplus)
cairn_layer(server USES api config upstream)
cairn_layer(cli USES server LIBRARIES CLI11::CLI11)
include("${PROJECT_SOURCE_DIR}/cmake/Web.cmake")

add_executable(cairn cli/main.cpp)
target_link_libraries(cairn PRIVATE cairn_cli)
add_dependencies(cairn deferred_client deferred_server)
# It takes an eighth off a certificate's CPU. The sanitizers need their own allocator.
if(NOT CMAKE_CXX_FLAGS_RELEASE MATCHES "-fsanitize")
  target_link_libraries(cairn PRIVATE PkgConfig::jemalloc)
endif()
set_target_properties(cairn PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
