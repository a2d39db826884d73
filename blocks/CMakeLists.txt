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

# build/python goes on PYTHONPATH. It has no gnuradio/__init__.py, which would hide the real one.
set(package "${PROJECT_BINARY_DIR}/python/gnuradio/roomtail")
configure_file(__init__.py "${package}/__init__.py" COPYONLY)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
pybind11_add_module(roomtail_python NO_EXTRAS ${sources})
target_link_libraries(roomtail_python PRIVATE
    roomtail gnuradio::gnuradio-runtime PkgConfig::JANSSON PkgConfig::VOLK)
# GNU Radio's headers take most of the time to compile, so the blocks share one reading of them.
set_target_properties(roomtail_python PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY "${package}" UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(binding.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O1)
