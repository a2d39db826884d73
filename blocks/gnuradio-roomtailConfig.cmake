# find_package(gnuradio-roomtail) gives the target gnuradio::gnuradio-roomtail.
include(CMakeFindDependencyMacro)
if(NOT TARGET gnuradio::gnuradio-runtime)
    find_dependency(Gnuradio 3.10)
endif()
find_dependency(roomtail HINTS "${CMAKE_CURRENT_LIST_DIR}/../roomtail")
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-roomtailTargets.cmake")
