cmake_minimum_required(VERSION 3.18...4.0)
project(toepsolve LANGUAGES CXX)

option(TOEPSOLVE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(TOEPSOLVE_WIDE_VARIANTS "On x86-64, build for AVX2 and AVX-512 too" ON)
option(TOEPSOLVE_EMULATE_AVX512 "For tests: build the eight lanes of AVX-512 out of AVX2" OFF)

if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  message(FATAL_ERROR "The kernels use GCC's vector extensions, which MSVC lacks. "
                      "See docs/install.md for a Windows wheel.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)

# One module for each instruction set, so that the linker cannot let a wide copy of an inline
# function stand in for the baseline one.
function(add_variant name)
  nanobind_add_module(
    _${name} STABLE_ABI NOMINSIZE NOSTRIP NB_STATIC NB_SUPPRESS_WARNINGS ${sources})
  # A compiler cache saves more, and cannot keep what was built on a precompiled header.
  if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
    target_precompile_headers(_${name} PRIVATE binding.hpp)
  endif()
  target_include_directories(_${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(_${name} PRIVATE MODULE_NAME=_${name})
  target_compile_options(_${name} PRIVATE -Wall -Wextra -ffp-contract=fast -fno-math-errno ${ARGN})
  if(TOEPSOLVE_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(_${name} PRIVATE ${sanitizers} -O1 -g1)
    target_link_options(_${name} PRIVATE ${sanitizers})
  endif()
  install(TARGETS _${name} LIBRARY DESTINATION toepsolve/kernels)
endfunction()

# Ask the compiler: CMAKE_SYSTEM_PROCESSOR says arm64 when Apple silicon builds for Intel.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ cstddef TARGET_IS_X86_64)

add_variant(baseline)
if(TOEPSOLVE_WIDE_VARIANTS AND TARGET_IS_X86_64)
  target_compile_definitions(_baseline PRIVATE HAS_WIDE_VARIANTS)
  add_variant(avx2 -mavx2 -mfma)
  if(TOEPSOLVE_EMULATE_AVX512)
    target_compile_definitions(_baseline PRIVATE EMULATED_AVX512)
    add_variant(avx512 -mavx2 -mfma -DEMULATED_AVX512 -Wno-psabi)
  else()
    add_variant(avx512 -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
  endif()
endif()
