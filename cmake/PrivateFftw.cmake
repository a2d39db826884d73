# The target roomtail_fftw: single-precision FFTW. Its planner, wisdom and thread count belong to the
# whole process, and a host such as GNU Radio has plans for them. So the library hides a copy of its
# own where the static archive can go into a shared object, as Debian's can.
include(CheckCSourceCompiles)
include(CMakePushCheckState)
option(ROOMTAIL_PRIVATE_FFTW "Link a hidden copy of FFTW, if its static archive allows" ON)

pkg_check_modules(FFTWF REQUIRED IMPORTED_TARGET fftw3f)
find_library(FFTWF_ARCHIVE libfftw3f.a HINTS ${FFTWF_LIBRARY_DIRS})
if(ROOMTAIL_PRIVATE_FFTW AND FFTWF_ARCHIVE)
    cmake_push_check_state(RESET)
    set(CMAKE_REQUIRED_FLAGS -fPIC)
    set(CMAKE_REQUIRED_INCLUDES ${FFTWF_INCLUDE_DIRS})
    set(CMAKE_REQUIRED_LINK_OPTIONS -shared -Wl,--exclude-libs,libfftw3f.a -Wl,-z,text)
    set(CMAKE_REQUIRED_LIBRARIES "${FFTWF_ARCHIVE}" m)
    check_c_source_compiles("#include <fftw3.h>
        int main(void) { return !fftwf_plan_dft_1d(64, 0, 0, FFTW_FORWARD, FFTW_ESTIMATE); }"
        FFTWF_ARCHIVE_FITS)
    cmake_pop_check_state()
endif()

add_library(roomtail_fftw INTERFACE)
if(ROOMTAIL_PRIVATE_FFTW AND FFTWF_ARCHIVE_FITS)
    target_compile_definitions(roomtail_fftw INTERFACE ROOMTAIL_PRIVATE_FFTW)
    target_include_directories(roomtail_fftw SYSTEM INTERFACE ${FFTWF_INCLUDE_DIRS})
    target_link_libraries(roomtail_fftw INTERFACE "${FFTWF_ARCHIVE}" m)
    target_link_options(roomtail_fftw INTERFACE -Wl,--exclude-libs,libfftw3f.a)
else()
    message(STATUS "Sharing FFTW with the host: its wisdom may change the last bits of a result")
    find_library(FFTWF_THREADS_LIBRARY fftw3f_threads REQUIRED)
    target_link_libraries(roomtail_fftw INTERFACE PkgConfig::FFTWF "${FFTWF_THREADS_LIBRARY}")
endif()
