foreach(name trial wall packets)
    add_executable(${name} ${name}.c site_words.c)
    target_link_libraries(${name} PRIVATE test_support)
endforeach()
