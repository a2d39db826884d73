find_package(PkgConfig REQUIRED)
set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

pkg_check_modules(VOLK REQUIRED IMPORTED_TARGET volk)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)
pkg_check_modules(CMINPACK REQUIRED IMPORTED_TARGET cminpack)
pkg_check_modules(GSL REQUIRED IMPORTED_TARGET gsl)
pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(ARCHIVE REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET zlib) # its CRC-32 is the FCS
pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET libmicrohttpd)
pkg_check_modules(YAJL REQUIRED IMPORTED_TARGET yajl)
include(PrivateFftw)

# Chart.js 2, 3 or 4, for the dashboard; each names its browser build otherwise. -DCHART_JS can name
# that file in the npm package chart.js.
find_file(CHART_JS NAMES chart.umd.min.js chart.umd.js chart.min.js Chart.min.js REQUIRED
          NO_CMAKE_FIND_ROOT_PATH PATH_SUFFIXES share/javascript/chart.js share/nodejs/chart.js/dist
          lib/node_modules/chart.js/dist)

# These have no pkg-config file. The last holds FFTW's lock around its planner.
find_library(LIQUID_LIBRARY liquid REQUIRED)
find_library(FFTW_DOUBLE_THREADS_LIBRARY fftw3_threads REQUIRED)

# A radio's driver is optional, and is loaded on first use (lib/radio/driver.h). This sets
# ROOMTAIL_HAVE_<KEY>, and ROOMTAIL_<KEY>_FILE to the library under its soname.
function(find_driver key title name)
    if(ROOMTAIL_${key})
        pkg_check_modules(LIB${key} IMPORTED_TARGET ${name})
    endif()
    if(NOT ROOMTAIL_${key} OR NOT LIB${key}_FOUND)
        message(STATUS "Building without ${title}: `live` and `scan` will say so")
        return()
    endif()
    find_library(LIB${key}_LINK ${name} HINTS ${LIB${key}_LIBRARY_DIRS} REQUIRED)
    set(file "${LIB${key}_LINK}")
    if(IS_SYMLINK "${file}")
        get_filename_component(folder "${file}" DIRECTORY)
        file(READ_SYMLINK "${file}" file)
        get_filename_component(file "${file}" ABSOLUTE BASE_DIR "${folder}")
    endif()
    set(ROOMTAIL_HAVE_${key} ON PARENT_SCOPE)
    set(ROOMTAIL_${key}_FILE "${file}" PARENT_SCOPE)
endfunction()

find_driver(UHD UHD uhd)
find_driver(SOAPY SoapySDR SoapySDR)
