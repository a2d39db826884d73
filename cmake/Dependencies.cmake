find_package(PkgConfig REQUIRED)
set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

pkg_check_modules(VOLK REQUIRED IMPORTED_TARGET volk)
pkg_check_modules(GSL REQUIRED IMPORTED_TARGET gsl)
pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(LIBARCHIVE REQUIRED libarchive)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET zlib) # its CRC-32 is the FCS
pkg_check_modules(LIBPCAP REQUIRED libpcap)
pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET libmicrohttpd)
pkg_check_modules(YAJL REQUIRED IMPORTED_TARGET yajl)
pkg_check_modules(LIBXML REQUIRED libxml-2.0)
pkg_check_modules(MATIO REQUIRED IMPORTED_TARGET matio)
pkg_check_modules(QRENCODE REQUIRED IMPORTED_TARGET libqrencode)
include(PrivateFftw)


find_library(LIQUID_LIBRARY liquid REQUIRED) # it has no pkg-config file

# For a library that is loaded on first use (lib/base/loading.h): sets ROOMTAIL_<KEY>_FILE to it
# under its soname, and ROOMTAIL_<KEY>_DEFINITIONS to that for the compiler.
macro(find_loaded key name)
    find_library(LIB${key}_LINK ${name} HINTS ${LIB${key}_LIBRARY_DIRS} REQUIRED)
    get_filename_component(file "${LIB${key}_LINK}" REALPATH)
    get_filename_component(folder "${file}" DIRECTORY)
    execute_process(COMMAND "${CMAKE_OBJDUMP}" -p "${file}" OUTPUT_VARIABLE headers)
    if(NOT headers MATCHES "SONAME +([^\n]+)")
        message(FATAL_ERROR "${file} is no shared library")
    endif()
    set(soname "${CMAKE_MATCH_1}")
    set(ROOMTAIL_${key}_FILE "${folder}/${soname}")
    set(ROOMTAIL_${key}_DEFINITIONS
        ROOMTAIL_${key}_FOLDER="${folder}" ROOMTAIL_${key}_SONAME="${soname}")
endmacro()

# A radio's driver is optional. This also sets ROOMTAIL_HAVE_<KEY>.
macro(find_driver key title name)
    if(ROOMTAIL_${key})
        pkg_check_modules(LIB${key} IMPORTED_TARGET ${name})
    endif()
    if(ROOMTAIL_${key} AND LIB${key}_FOUND)
        find_loaded(${key} ${name})
        set(ROOMTAIL_HAVE_${key} ON)
    else()
        message(STATUS "Building without ${title}: `live` and `scan` will say so")
    endif()
endmacro()

find_loaded(ARCHIVE archive)
find_loaded(PCAP pcap)
find_loaded(XML xml2)
find_driver(UHD UHD uhd)
find_driver(SOAPY SoapySDR SoapySDR)
