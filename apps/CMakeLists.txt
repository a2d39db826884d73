# Each commands/NAME.c defines `const command command_NAME`; main.c finds them in this list.
file(GLOB command_files CONFIGURE_DEPENDS commands/*.c)
set(command_list "")
foreach(file IN LISTS command_files)
    get_filename_component(name "${file}" NAME_WE)
    string(APPEND command_list "COMMAND(${name})\n")
endforeach()
file(CONFIGURE OUTPUT command_list.inc CONTENT "${command_list}")

# The pages' files are built into the command, so that it serves them from anywhere, offline.
file(GLOB assets CONFIGURE_DEPENDS */assets/*)
set(embed "${PROJECT_SOURCE_DIR}/cmake/EmbedFiles.cmake")
add_custom_command(OUTPUT assets.c DEPENDS ${assets} ${embed} VERBATIM
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=assets.c "-DFILES=${assets}" -P ${embed})
add_library(roomtail_assets STATIC assets.c)
target_include_directories(roomtail_assets PRIVATE .)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_executable(roomtail_command ${sources})
set_target_properties(roomtail_command PROPERTIES OUTPUT_NAME roomtail)
target_include_directories(roomtail_command PRIVATE . ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(roomtail_command PRIVATE
    roomtail PkgConfig::JANSSON PkgConfig::ZMQ PkgConfig::MICROHTTPD PkgConfig::QRENCODE
    roomtail_assets PkgConfig::ZLIB Threads::Threads m)
