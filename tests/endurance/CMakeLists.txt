# Billions of samples, and a measure of memory: neither makes sense under sanitizers or emulation.
add_executable(test_endurance test_endurance.c)
target_link_libraries(test_endurance PRIVATE test_support)
if(NOT ROOMTAIL_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
    add_test(NAME test_endurance COMMAND test_endurance)
endif()
