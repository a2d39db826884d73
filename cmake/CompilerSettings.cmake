if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions($<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE> _FILE_OFFSET_BITS=64)
# Vectors pass only between inlined functions, so their calling convention (psabi) is of no concern.
add_compile_options(-Wall -Wextra -Wno-psabi
                    "$<$<COMPILE_LANGUAGE:C>:-Wshadow;-Wstrict-prototypes;-Wformat=2;-Wvla>")
if(ROOMTAIL_WERROR)
    add_compile_options(-Werror)
endif()

# Not fast-math: NaN keeps its meaning ("unknown"), and sums keep their order. These only let
# sqrt, and complex multiplication, compile to plain instructions, and products fuse with sums.
add_compile_options(-ffp-contract=fast -fno-math-errno -fno-trapping-math
                    $<$<COMPILE_LANG_AND_ID:C,GNU>:-fcx-limited-range>)

# On x86, GCC would clear and copy a few hundred bytes with string instructions, which take longer
# to start than the C library takes to finish.
if(CMAKE_C_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64")
    add_compile_options($<$<COMPILE_LANGUAGE:C>:-mstringop-strategy=libcall>)
endif()

if(ROOMTAIL_SANITIZE)
    add_compile_options(-fsanitize=${ROOMTAIL_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer -g)
    add_link_options(-fsanitize=${ROOMTAIL_SANITIZE})
endif()
