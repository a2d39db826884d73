foreach(name IN ITEMS scene stages)
    add_executable(bench_${name} bench_${name}.c)
    target_link_libraries(bench_${name} PRIVATE test_support)
endforeach()

# With twins/ on LD_LIBRARY_PATH, the command runs on this copy of the library.
add_library(bench_twins SHARED use_twin.c)
target_link_libraries(bench_twins PRIVATE roomtail_objects test_support)
foreach(kernel IN ITEMS unpack mix resample channelise stream_append stream_append_packed
        sum_int16 mode_demap viterbi sum_rows)
    target_link_options(bench_twins PRIVATE LINKER:--wrap=rt_${kernel})
endforeach()
set_target_properties(bench_twins PROPERTIES OUTPUT_NAME roomtail
    SOVERSION ${PROJECT_VERSION_MAJOR} LIBRARY_OUTPUT_DIRECTORY twins)
