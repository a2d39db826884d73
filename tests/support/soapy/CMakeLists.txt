if(ROOMTAIL_HAVE_SOAPY)
    enable_language(CXX)
    add_library(test_soapy MODULE soapy_module.cc ../usrp/scripted_air.cc)
    target_link_libraries(test_soapy PRIVATE PkgConfig::LIBSOAPY Threads::Threads)
    set_target_properties(test_soapy PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/module")
endif()
