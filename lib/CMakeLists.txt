file(GLOB sources CONFIGURE_DEPENDS */*.c)

# Tests link these objects, to reach what the shared library hides.
add_library(roomtail_objects OBJECT ${sources})
target_include_directories(roomtail_objects PUBLIC include .)
target_compile_definitions(roomtail_objects PRIVATE ROOMTAIL_VERSION="${PROJECT_VERSION}")
target_link_libraries(roomtail_objects PUBLIC
    PkgConfig::VOLK PkgConfig::FFTW ${FFTW_THREADS_LIBRARY} ${LIQUID_LIBRARY} PkgConfig::ZMQ
    PkgConfig::JANSSON PkgConfig::ARCHIVE PkgConfig::ZLIB Threads::Threads m)
if(ROOMTAIL_HAVE_UHD)
    target_compile_definitions(roomtail_objects PUBLIC ROOMTAIL_HAVE_UHD)
    target_link_libraries(roomtail_objects PUBLIC PkgConfig::LIBUHD)
endif()

add_library(roomtail SHARED)
target_link_libraries(roomtail PRIVATE roomtail_objects)
target_include_directories(roomtail PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(roomtail PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
