# `cpack` makes two Debian packages, so that a sensor need not carry GNU Radio.
find_program(DPKG_QUERY dpkg-query)
if(NOT DPKG_QUERY)
    return()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "roomtail" CACHE STRING "The Debian packages' Maintainer field")
set(CPACK_STRIP_FILES ON)
set(CPACK_SET_DESTDIR ON) # so that the systemd unit sees /usr, not the staging folder
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS "${PROJECT_BINARY_DIR}/lib" "${PROJECT_BINARY_DIR}/blocks")

set(CPACK_DEBIAN_CORE_PACKAGE_NAME roomtail)
set(CPACK_DEBIAN_CORE_DESCRIPTION "The command, the C library and its headers.")

# The drivers and these are loaded on first use, where dpkg-shlibdeps cannot see them. Their
# packages' names differ from one release to the next, so dpkg is asked.
function(add_owner list file)
    get_filename_component(file "${file}" REALPATH)
    execute_process(COMMAND "${DPKG_QUERY}" --search "${file}" OUTPUT_VARIABLE owner ERROR_QUIET)
    string(REGEX MATCH "^[^:]+" owner "${owner}")
    if(owner)
        set(${list} ${${list}} ${owner} PARENT_SCOPE)
    else()
        message(STATUS "No package owns ${file}, so a .deb cannot name it")
    endif()
endfunction()

foreach(key IN ITEMS ARCHIVE PCAP XML)
    add_owner(CPACK_DEBIAN_CORE_PACKAGE_DEPENDS "${ROOMTAIL_${key}_FILE}")
endforeach()
if(ROOMTAIL_HAVE_UHD)
    add_owner(CPACK_DEBIAN_CORE_PACKAGE_DEPENDS "${ROOMTAIL_UHD_FILE}")
    list(APPEND recommended uhd-host) # udev rules and firmware downloader
endif()
if(ROOMTAIL_HAVE_SOAPY)
    add_owner(recommended "${ROOMTAIL_SOAPY_FILE}")
    set(CPACK_DEBIAN_CORE_PACKAGE_SUGGESTS
        "soapysdr-module-hackrf, soapysdr-module-bladerf, soapysdr-module-lms7")
endif()
list(JOIN CPACK_DEBIAN_CORE_PACKAGE_DEPENDS ", " CPACK_DEBIAN_CORE_PACKAGE_DEPENDS)
list(JOIN recommended ", " CPACK_DEBIAN_CORE_PACKAGE_RECOMMENDS)

if(TARGET roomtail_python)
    set(CPACK_DEBIAN_BLOCKS_PACKAGE_NAME gr-roomtail)
    set(CPACK_DEBIAN_BLOCKS_DESCRIPTION "The GNU Radio blocks and example flowgraphs.")
    set(CPACK_DEBIAN_BLOCKS_PACKAGE_DEPENDS
        "roomtail (= ${PROJECT_VERSION}), gnuradio, python${ROOMTAIL_PYTHON_VERSION}")
endif()

include(CPack)
