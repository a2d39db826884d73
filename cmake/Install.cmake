# What `cmake --install` puts where. `--prefix` may differ from the configured prefix, so files find
# each other by relative paths. The components are the Debian packages of Packaging.cmake.
include(CMakePackageConfigHelpers)
set(templates "${PROJECT_SOURCE_DIR}/cmake/install")
set(made "${PROJECT_BINARY_DIR}/install")
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME core)

# The way from one installed folder to another. Each is absolute, or relative to the prefix.
function(installed_path result from to)
    get_filename_component(from "${from}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    get_filename_component(to "${to}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    file(RELATIVE_PATH way "${from}" "${to}")
    set(${result} "${way}" PARENT_SCOPE)
endfunction()

function(install_beside_library target folder component)
    installed_path(way "${folder}" "${CMAKE_INSTALL_LIBDIR}")
    set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN/${way}")
    install(TARGETS ${target} DESTINATION "${folder}" COMPONENT ${component})
endfunction()

# The library
install(TARGETS roomtail EXPORT roomtail)
install(TARGETS mat-worker DESTINATION "${CMAKE_INSTALL_LIBDIR}/roomtail")
install(DIRECTORY lib/include/roomtail TYPE INCLUDE)

set(cmake_folder "${CMAKE_INSTALL_LIBDIR}/cmake/roomtail")
install(EXPORT roomtail NAMESPACE roomtail:: FILE roomtailConfig.cmake DESTINATION "${cmake_folder}")
write_basic_package_version_file("${made}/roomtailConfigVersion.cmake"
                                 COMPATIBILITY SameMajorVersion)
install(FILES "${made}/roomtailConfigVersion.cmake" DESTINATION "${cmake_folder}")

installed_path(pc_to_include "${CMAKE_INSTALL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_INCLUDEDIR}")
configure_file("${templates}/roomtail.pc.in" "${made}/roomtail.pc" @ONLY)
install(FILES "${made}/roomtail.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

# The command
install_beside_library(roomtail_command "${CMAKE_INSTALL_BINDIR}" core)
install(FILES "${templates}/completion.bash" RENAME roomtail
        DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions")
install(FILES README.md TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(DIRECTORY docs TYPE DOC)

if(NOT CMAKE_CROSSCOMPILING AND NOT ROOMTAIL_SANITIZE) # the page is the command's own help
    add_custom_command(OUTPUT "${made}/roomtail.1" VERBATIM
        DEPENDS roomtail_command "${templates}/roomtail.1.in" "${templates}/ManPage.cmake"
        COMMAND ${CMAKE_COMMAND} "-DPROGRAM=$<TARGET_FILE:roomtail_command>"
                "-DVERSION=${PROJECT_VERSION}" "-DOUTPUT=${made}/roomtail.1"
                -P "${templates}/ManPage.cmake")
    add_custom_target(man_page ALL DEPENDS "${made}/roomtail.1")
    install(FILES "${made}/roomtail.1" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
endif()

# A unit needs the command's absolute path, which is known only while installing.
install(CODE "
    get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}\" ABSOLUTE)
    get_filename_component(bindir \"${CMAKE_INSTALL_BINDIR}\" ABSOLUTE BASE_DIR \"\${prefix}\")
    configure_file(\"${templates}/roomtail.service.in\" \"${made}/roomtail.service\" @ONLY)")
install(FILES "${made}/roomtail.service" DESTINATION lib/systemd/system)
install(FILES "${templates}/60-roomtail.rules" DESTINATION lib/udev/rules.d)

# The blocks
if(TARGET roomtail_python)
    set(package "${ROOMTAIL_PYTHON_DIR}/gnuradio/roomtail")
    install_beside_library(roomtail_python "${package}" blocks)
    install(DIRECTORY blocks/python/ DESTINATION "${package}" COMPONENT blocks
            FILES_MATCHING PATTERN *.py PATTERN __pycache__ EXCLUDE)

    set_target_properties(gnuradio-roomtail PROPERTIES INSTALL_RPATH "$ORIGIN")
    install(TARGETS gnuradio-roomtail EXPORT blocks COMPONENT blocks)
    install(DIRECTORY blocks/include/gnuradio TYPE INCLUDE COMPONENT blocks)
    set(cmake_folder "${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-roomtail")
    install(EXPORT blocks NAMESPACE gnuradio:: FILE gnuradio-roomtailTargets.cmake
            DESTINATION "${cmake_folder}" COMPONENT blocks)
    install(FILES blocks/gnuradio-roomtailConfig.cmake DESTINATION "${cmake_folder}" COMPONENT blocks)

    install(DIRECTORY grc/ DESTINATION "${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks"
            COMPONENT blocks FILES_MATCHING PATTERN *.block.yml PATTERN examples EXCLUDE)
    install(DIRECTORY grc/examples/ DESTINATION "${CMAKE_INSTALL_DATADIR}/gnuradio/examples/roomtail"
            COMPONENT blocks FILES_MATCHING PATTERN *.grc)
    install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/gr-roomtail" RENAME copyright
            COMPONENT blocks)
endif()
