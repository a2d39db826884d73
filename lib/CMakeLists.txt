file(GLOB sources CONFIGURE_DEPENDS */*.c recording/formats/*.c monitor/doctor/*.c
     recording/formats/matlab/mat_file.c sweep/files/*.c)

# Tests link these objects, to reach what the shared library hides.
add_library(roomtail_objects OBJECT ${sources})
target_include_directories(roomtail_objects PUBLIC include .)
target_compile_definitions(roomtail_objects PRIVATE ROOMTAIL_VERSION="${PROJECT_VERSION}")
target_link_libraries(roomtail_objects PUBLIC
    PkgConfig::VOLK roomtail_fftw ${LIQUID_LIBRARY} PkgConfig::ZMQ
    PkgConfig::GSL
    PkgConfig::JANSSON PkgConfig::YAJL PkgConfig::ZLIB Threads::Threads ${CMAKE_DL_LIBS} m)

set(keys ARCHIVE PCAP XML)
set(loaders recording/formats/input.c message/writer.c recording/formats/iq_tar.c)
foreach(key file IN ZIP_LISTS keys loaders)
    set_source_files_properties(${file} PROPERTIES
        COMPILE_DEFINITIONS "${ROOMTAIL_${key}_DEFINITIONS}")
    target_include_directories(roomtail_objects SYSTEM PRIVATE ${LIB${key}_INCLUDE_DIRS})
endforeach()

foreach(key IN ITEMS UHD SOAPY)
    if(NOT ROOMTAIL_HAVE_${key})
        continue()
    endif()
    string(TOLOWER ${key} name)
    file(GLOB driver_sources CONFIGURE_DEPENDS radio/${name}/*.c)
    target_sources(roomtail_objects PRIVATE ${driver_sources})
    target_include_directories(roomtail_objects SYSTEM PUBLIC ${LIB${key}_INCLUDE_DIRS})
    set_property(SOURCE radio/drivers.c ${driver_sources} APPEND PROPERTY COMPILE_DEFINITIONS
        ROOMTAIL_HAVE_${key} ${ROOMTAIL_${key}_DEFINITIONS})
endforeach()

add_library(roomtail SHARED)
target_link_libraries(roomtail PRIVATE roomtail_objects)
target_include_directories(roomtail PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(roomtail PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

# The library finds it in this folder beside itself.
add_executable(mat-worker recording/formats/matlab/mat_worker.c recording/formats/datatype.c
               recording/formats/stated_names.c base/text.c)
target_include_directories(mat-worker PRIVATE include .)
target_link_libraries(mat-worker PRIVATE PkgConfig::MATIO Threads::Threads m)
set_target_properties(mat-worker PROPERTIES RUNTIME_OUTPUT_DIRECTORY roomtail)
add_dependencies(roomtail mat-worker)
