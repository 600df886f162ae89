cmake_minimum_required(VERSION 3.18)
project(gr-tgp LANGUAGES CXX)

option(TGP_WERROR "Treat compiler warnings as errors" OFF)
option(TGP_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
set(TGP_KERNELS_DIR "" CACHE PATH "Where the kernels are built, to run them without installing")
set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go; by default, where Python looks")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# Only the interpreter that GNU Radio was built for can import it.
if(NOT SKBUILD AND NOT Python_EXECUTABLE)
    execute_process(COMMAND sh ${PROJECT_SOURCE_DIR}/cmake/find-python.sh
                    OUTPUT_VARIABLE gnuradio_python OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(gnuradio_python)
        set(Python_EXECUTABLE ${gnuradio_python})
    endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
                OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.10 CONFIG REQUIRED HINTS ${pybind11_hint})

if(SKBUILD)
    set(GR_PYTHON_DIR .)
    if(SKBUILD_STATE STREQUAL "editable")
        set(TGP_KERNELS_DIR ${PROJECT_SOURCE_DIR}/python/gnuradio/tgp/kernels)
    endif()
else()
    include(cmake/install-module.cmake)
endif()

# The package keeps its own copy, which `tgp grc` shows to GRC wherever the package lies.
install(DIRECTORY grc examples DESTINATION ${GR_PYTHON_DIR}/gnuradio/tgp/share
        FILES_MATCHING PATTERN "*.yml" PATTERN "*.grc")

add_subdirectory(gr-tgp)
