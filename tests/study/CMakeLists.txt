add_executable(trial trial.c)
target_link_libraries(trial PRIVATE test_support)
