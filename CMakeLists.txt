cmake_minimum_required(VERSION 3.18)
project(roomtail VERSION 0.3.0 LANGUAGES C
        DESCRIPTION "Measures what a room's echoes cost a Wi-Fi link, from overheard frames")

list(APPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake")
include(GNUInstallDirs)

option(ROOMTAIL_UHD "Receive from USRPs, if UHD is installed" ON)
option(ROOMTAIL_SOAPY "Receive from other radios, if SoapySDR is installed" ON)
option(ROOMTAIL_GNURADIO "Build the blocks, if GNU Radio is installed" ON)
option(ROOMTAIL_TESTS "Build the tests and benchmarks" OFF)
option(ROOMTAIL_WERROR "Treat compiler warnings as errors" OFF)
set(ROOMTAIL_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(CompilerSettings)
include(Dependencies)

add_subdirectory(lib)
add_subdirectory(apps)
if(ROOMTAIL_GNURADIO AND NOT ROOMTAIL_SANITIZE) # Python cannot load a sanitized module
    add_subdirectory(blocks)
endif()
if(ROOMTAIL_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()

include(Install)
include(Packaging)
