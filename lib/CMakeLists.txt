file(GLOB sources CONFIGURE_DEPENDS */*.c recording/formats/*.c)

# Tests link these objects, to reach what the shared library hides.
add_library(roomtail_objects OBJECT ${sources})
target_include_directories(roomtail_objects PUBLIC include .)
target_compile_definitions(roomtail_objects PRIVATE ROOMTAIL_VERSION="${PROJECT_VERSION}")
target_link_libraries(roomtail_objects PUBLIC
    PkgConfig::VOLK PkgConfig::FFTW ${FFTW_THREADS_LIBRARY} ${FFTW_DOUBLE_THREADS_LIBRARY}
    ${LIQUID_LIBRARY} PkgConfig::ZMQ
    PkgConfig::CMINPACK PkgConfig::GSL PkgConfig::SNDFILE
    PkgConfig::JANSSON PkgConfig::ARCHIVE PkgConfig::ZLIB Threads::Threads m)
if(ROOMTAIL_HAVE_UHD)
    target_compile_definitions(roomtail_objects PUBLIC ROOMTAIL_HAVE_UHD)
    # libuhd is loaded on first use (radio/uhd/loader.h), so packages must name it themselves.
    file(GLOB uhd_sources CONFIGURE_DEPENDS radio/uhd/*.c)
    find_library(UHD_LIBRARY_FILE uhd HINTS ${LIBUHD_LIBRARY_DIRS} REQUIRED)
    get_filename_component(uhd_file "${UHD_LIBRARY_FILE}" REALPATH)
    set(ROOMTAIL_UHD_FILE "${uhd_file}" PARENT_SCOPE)
    get_filename_component(uhd_folder "${uhd_file}" DIRECTORY)
    get_filename_component(uhd_soname "${uhd_file}" NAME)
    target_sources(roomtail_objects PRIVATE ${uhd_sources})
    target_include_directories(roomtail_objects SYSTEM PUBLIC ${LIBUHD_INCLUDE_DIRS})
    target_compile_definitions(roomtail_objects PRIVATE
        ROOMTAIL_UHD_FOLDER="${uhd_folder}" ROOMTAIL_UHD_SONAME="${uhd_soname}")
    target_link_libraries(roomtail_objects PUBLIC ${CMAKE_DL_LIBS})
endif()

add_library(roomtail SHARED)
target_link_libraries(roomtail PRIVATE roomtail_objects)
target_include_directories(roomtail PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(roomtail PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
