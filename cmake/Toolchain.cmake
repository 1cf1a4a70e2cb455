set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)

# Designated initializers leave fields out on purpose.
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -fstack-protector-strong)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
if(PROJECT_IS_TOP_LEVEL)
  add_compile_options(-Werror)
endif()

# A static OpenSSL's symbols must not be exported: the system's libraries would bind to them in
# place of the OpenSSL that they were built for.
set(private_libraries ALL)
if(CAIRN_FUZZ)
  set(private_libraries libssl.a:libcrypto.a) # Clang's sanitizers must export their allocator.
endif()
add_link_options(LINKER:--exclude-libs,${private_libraries} LINKER:--as-needed LINKER:-z,relro,-z,now)
