pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c support/twins/*.c)
add_library(test_support STATIC ${support_sources} $<TARGET_OBJECTS:roomtail_objects>)
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC roomtail_objects PkgConfig::CMOCKA)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS lib/test_*.c)
foreach(file IN LISTS unit_tests)
    get_filename_component(name "${file}" NAME_WE)
    add_executable(${name} ${file})
    target_link_libraries(${name} PRIVATE test_support)
    add_test(NAME ${name} COMMAND ${name})
endforeach()
target_compile_definitions(test_records PRIVATE DOCS="${PROJECT_SOURCE_DIR}/docs")

add_subdirectory(support/usrp usrp)
add_subdirectory(support/soapy soapy)

# The fuzzers, benchmarks and studies each bring their own list file.
file(GLOB folders CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(file IN LISTS folders)
    get_filename_component(folder "${file}" DIRECTORY)
    add_subdirectory(${folder})
endforeach()
