# A disk that fills or stalls, and a clock that starts in 1970, for LD_PRELOAD.
add_library(bad_disk MODULE bad_disk.c)
target_link_libraries(bad_disk PRIVATE ${CMAKE_DL_LIBS})
add_library(early_clock MODULE early_clock.c)

if(ROOMTAIL_HAVE_UHD)
    enable_language(CXX)
    # UHD loads every file in UHD_MODULE_PATH, so the module has a folder to itself.
    add_library(test_usrp MODULE device.cc scripted_air.cc)
    target_link_libraries(test_usrp PRIVATE PkgConfig::LIBUHD Threads::Threads)
    set_target_properties(test_usrp PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/module")
endif()
