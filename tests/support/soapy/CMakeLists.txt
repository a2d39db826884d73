if(ROOMTAIL_HAVE_SOAPY)
    enable_language(CXX)
    add_library(test_soapy MODULE soapy_module.cc ../usrp/scripted_air.cc)
    target_link_libraries(test_soapy PRIVATE PkgConfig::LIBSOAPY Threads::Threads)
    set_target_properties(test_soapy PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/module")

    # The real modules go into real/, and stand-ins for the libraries under them into libraries/.
    function(stand_in library soversion module)
        find_file(${library}_MODULE lib${module}Support.so
                  PATHS "${LIBSOAPY_LIBDIR}/SoapySDR/modules0.8" NO_DEFAULT_PATH)
        find_path(${library}_HEADERS NAMES lib${library}.h lib${library}/${library}.h)
        if(NOT ${library}_MODULE OR NOT ${library}_HEADERS)
            return()
        endif()
        file(MAKE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/real")
        file(CREATE_LINK "${${library}_MODULE}" "${CMAKE_CURRENT_BINARY_DIR}/real/${module}.so" SYMBOLIC)

        # A module binds all its functions as it loads. Those that a stand-in lacks do nothing.
        string(TOLOWER ${library} name)
        execute_process(COMMAND "${CMAKE_NM}" -Du "${${library}_MODULE}" OUTPUT_VARIABLE wanted)
        string(REGEX MATCHALL " ${name}_[a-z0-9_]+" wanted "${wanted}")
        list(TRANSFORM wanted REPLACE ".+" "int\\0(void) __attribute__((weak, alias(\"nothing\")))")
        file(CONFIGURE OUTPUT ${name}_rest.c CONTENT "static int nothing(void) { return 0; }\n${wanted};\n")

        add_library(test_${name} SHARED ${name}_library.cc ../usrp/scripted_air.cc
                    "${CMAKE_CURRENT_BINARY_DIR}/${name}_rest.c")
        target_link_libraries(test_${name} PRIVATE Threads::Threads)
        set_target_properties(test_${name} PROPERTIES OUTPUT_NAME ${library} SOVERSION ${soversion}
            C_VISIBILITY_PRESET default CXX_VISIBILITY_PRESET default
            LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/libraries")
    endfunction()
    stand_in(hackrf 0 HackRF)
    stand_in(bladeRF 2 bladeRF)
endif()
