include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
    message(STATUS "Building without the GNU Radio blocks: they need a C++ compiler")
    return()
endif()
enable_language(CXX)
# GNU Radio first: it names the Python that it was built for, which pybind11 must then use.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's own test support")
find_package(Gnuradio 3.10 QUIET)
if(Gnuradio_FOUND)
    find_package(pybind11 QUIET)
endif()
if(NOT Gnuradio_FOUND OR NOT pybind11_FOUND)
    message(STATUS "Building without the GNU Radio blocks: they need GNU Radio 3.10 and pybind11")
    return()
endif()
set(ROOMTAIL_PYTHON_VERSION "${PYTHON_VERSION_MAJOR}.${PYTHON_VERSION_MINOR}" PARENT_SCOPE)

# Debian's Python searches this folder under /usr and /usr/local; other systems name it otherwise.
execute_process(OUTPUT_VARIABLE python_folder OUTPUT_STRIP_TRAILING_WHITESPACE
    COMMAND "${PYTHON_EXECUTABLE}" -c "import os, sys, sysconfig
print(getattr(sys, 'platlibdir', 'lib'), 'python%d.%d' % sys.version_info[:2],
      os.path.basename(sysconfig.get_path('platlib')), sep='/')")
set(ROOMTAIL_PYTHON_DIR "${python_folder}" CACHE STRING "Where Python modules go, under the prefix")

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-roomtail SHARED ${sources})
target_include_directories(gnuradio-roomtail PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-roomtail PUBLIC roomtail gnuradio::gnuradio-runtime
                      PRIVATE PkgConfig::JANSSON PkgConfig::VOLK)
# GNU Radio's headers take most of the time to compile, so the blocks share one reading of them.
set_target_properties(gnuradio-roomtail PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR} CXX_VISIBILITY_PRESET hidden
    UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# build/python goes on PYTHONPATH. It has no gnuradio/__init__.py, which would hide the real one.
set(package "${PROJECT_BINARY_DIR}/python/gnuradio/roomtail")
file(GLOB modules CONFIGURE_DEPENDS python/*.py)
foreach(module IN LISTS modules)
    get_filename_component(name "${module}" NAME)
    configure_file("${module}" "${package}/${name}" COPYONLY)
endforeach()

pybind11_add_module(roomtail_python NO_EXTRAS python/binding.cc)
target_link_libraries(roomtail_python PRIVATE gnuradio-roomtail)
target_compile_options(roomtail_python PRIVATE -O1)
set_target_properties(roomtail_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${package}")
