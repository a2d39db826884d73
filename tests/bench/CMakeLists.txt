foreach(name IN ITEMS scene stages)
    add_executable(bench_${name} bench_${name}.c)
    target_link_libraries(bench_${name} PRIVATE test_support)
endforeach()
