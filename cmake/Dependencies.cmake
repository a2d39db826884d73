find_package(PkgConfig REQUIRED)
set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

pkg_check_modules(VOLK REQUIRED IMPORTED_TARGET volk)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f fftw3)
pkg_check_modules(CMINPACK REQUIRED IMPORTED_TARGET cminpack)
pkg_check_modules(GSL REQUIRED IMPORTED_TARGET gsl)
pkg_check_modules(SNDFILE REQUIRED IMPORTED_TARGET sndfile)
pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(ARCHIVE REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET zlib) # its CRC-32 is the FCS
pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET libmicrohttpd)
pkg_check_modules(YAJL REQUIRED IMPORTED_TARGET yajl)

# Chart.js 3, for the dashboard. Elsewhere than on Debian, -DCHART_JS can name dist/chart.min.js
# of the npm package chart.js@3.
find_file(CHART_JS chart.min.js REQUIRED NO_CMAKE_FIND_ROOT_PATH
          PATH_SUFFIXES share/javascript/chart.js lib/node_modules/chart.js/dist)

# These have no pkg-config file. The last two hold FFTW's locks around its planners.
find_library(LIQUID_LIBRARY liquid REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)
find_library(FFTW_DOUBLE_THREADS_LIBRARY fftw3_threads REQUIRED)

if(ROOMTAIL_UHD)
    pkg_check_modules(LIBUHD IMPORTED_TARGET uhd)
endif()
if(ROOMTAIL_UHD AND LIBUHD_FOUND)
    set(ROOMTAIL_HAVE_UHD ON)
else()
    set(ROOMTAIL_HAVE_UHD OFF)
    message(STATUS "Building without UHD: `live` and `scan` will say so")
endif()
