# Unit tests of those parts of the command that need no socket and no session.
set(apps "${PROJECT_SOURCE_DIR}/apps")
file(GLOB sources CONFIGURE_DEPENDS ${apps}/terminal/*.c ${apps}/report/*.c)
add_library(test_app_parts STATIC ${sources} ${apps}/phrases.c ${apps}/command.c
    ${apps}/screen.c ${apps}/web/address.c ${apps}/web/admission.c ${apps}/survey/stop_rule.c
    ${apps}/dashboard/metrics.c ${apps}/dashboard/roster.c)
target_include_directories(test_app_parts PUBLIC ${apps})
target_link_libraries(test_app_parts PUBLIC roomtail_assets test_support PkgConfig::JANSSON)

file(GLOB_RECURSE app_tests CONFIGURE_DEPENDS test_*.c)
foreach(file IN LISTS app_tests)
    get_filename_component(name "${file}" NAME_WE)
    add_executable(${name} ${file})
    target_link_libraries(${name} PRIVATE test_app_parts)
    add_test(NAME ${name} COMMAND ${name})
endforeach()

# clang-tidy 14 misreads va_list in a file that is listed twice.
set_target_properties(test_app_parts PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
