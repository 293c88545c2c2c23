# For work in a checkout, and for C programs. build_wheel.py builds the same sources for a wheel.
cmake_minimum_required(VERSION 3.18)
project(retqss LANGUAGES C)

option(RETQSS_TESTS "Build the C tests" OFF)
set(RETQSS_SANITIZE "" CACHE STRING "The sanitizers to build with, such as address,undefined")

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_C_FLAGS_RELEASE "-O2")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The Python side and clang-tidy read these flags too. They forbid fused multiply-adds, which would
# make results depend on the machine.
file(STRINGS compile_flags.txt flags)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS compile_flags.txt)
add_compile_options(${flags} -Wall -Wextra)
if(RETQSS_SANITIZE)
  string(REGEX REPLACE "^ON$" "address,undefined" sanitizers "${RETQSS_SANITIZE}")
  add_compile_options(-g -O1 -fsanitize=${sanitizers} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${sanitizers})
endif()
include_directories(include src)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
add_library(objects OBJECT ${sources})
add_library(retqss SHARED $<TARGET_OBJECTS:objects>)
add_library(retqss_static STATIC $<TARGET_OBJECTS:objects>)
set_target_properties(retqss_static PROPERTIES OUTPUT_NAME retqss)
target_link_libraries(retqss PRIVATE m Threads::Threads)
target_link_libraries(retqss_static INTERFACE m Threads::Threads)

if(RETQSS_TESTS)
  enable_testing()
  file(GLOB tests CONFIGURE_DEPENDS tests/test_*.c)
  foreach(source ${tests})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE retqss_static)
    add_test(NAME ${name} COMMAND ${name})
  endforeach()

  # The fuzzer gets the parsers again, built to tell it which branches they take.
  if(RETQSS_SANITIZE AND sanitizers MATCHES address)
    file(GLOB_RECURSE parsers CONFIGURE_DEPENDS src/io/*.c src/mesh/*.c)
    add_library(traced OBJECT ${parsers})
    target_compile_options(traced PRIVATE -fsanitize-coverage=trace-pc)
    target_link_libraries(test_io_fuzz PRIVATE traced)
  endif()
endif()
