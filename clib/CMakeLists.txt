cmake_minimum_required(VERSION 3.18)
project(retqss LANGUAGES C)

option(RETQSS_TESTS "Build the C tests" OFF)
option(RETQSS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_C_FLAGS_RELEASE "-O2")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# Fused multiply-adds would make results depend on the machine.
add_compile_options(-ffp-contract=off -fno-math-errno -fno-semantic-interposition
                    -ffunction-sections -Wall -Wextra)
add_compile_definitions(_POSIX_C_SOURCE=200809L)
if(RETQSS_SANITIZE)
  add_compile_options(-g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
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

# The checkout's own Modelica library becomes one that a tool can load.
set(complete ${PROJECT_SOURCE_DIR}/complete_modelica.cmake)
if(NOT RETQSS_SANITIZE AND NOT SKBUILD_STATE STREQUAL wheel)
  add_custom_target(modelica ALL VERBATIM DEPENDS retqss_static COMMAND ${CMAKE_COMMAND}
                    -Dpackage=${PROJECT_SOURCE_DIR}/../RetQSS.mo/RetQSS
                    -Darchive=$<TARGET_FILE:retqss_static> -P ${complete})
endif()

if(RETQSS_TESTS)
  enable_testing()
  file(GLOB tests CONFIGURE_DEPENDS tests/test_*.c)
  foreach(source ${tests})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE retqss_static)
    add_test(NAME ${name} COMMAND ${name})
  endforeach()
endif()

# The wheel mirrors the checkout's layout under pyretqss/_data.
set(data pyretqss/_data)
install(TARGETS retqss retqss_static DESTINATION ${data}/build/clib)
install(DIRECTORY include src DESTINATION ${data}/clib)
install(FILES compile_flags.txt DESTINATION ${data}/clib)
install(DIRECTORY ../RetQSS.mo ../models ../fmu_wrappers DESTINATION ${data} PATTERN __pycache__ EXCLUDE)
install(CODE "set(package \"\${CMAKE_INSTALL_PREFIX}/${data}/RetQSS.mo/RetQSS\")
              set(archive \"$<TARGET_FILE:retqss_static>\")
              include(\"${complete}\")")
