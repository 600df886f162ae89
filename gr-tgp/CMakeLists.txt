find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp)
if(NOT XSIMD_INCLUDE_DIR)
    execute_process(
        COMMAND ${Python_EXECUTABLE} -c
                "import importlib.util as u; print(u.find_spec('pythran').submodule_search_locations[0])"
        OUTPUT_VARIABLE pythran_dir OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp HINTS ${pythran_dir})
endif()
if(NOT XSIMD_INCLUDE_DIR)
    message(FATAL_ERROR "xsimd was not found. Install libxsimd-dev (apt) or xsimd (conda, Homebrew).")
endif()

find_path(FFTW_INCLUDE_DIR fftw3.h HINTS $ENV{CONDA_PREFIX}/include)
foreach(name fftw3f_threads fftw3f fftw3_threads fftw3)
    find_library(FFTW_${name} ${name} HINTS $ENV{CONDA_PREFIX}/lib)
    if(NOT FFTW_INCLUDE_DIR OR NOT FFTW_${name})
        message(FATAL_ERROR "FFTW was not found. Install libfftw3-dev (apt) or fftw (conda, Homebrew).")
    endif()
    list(APPEND fftw_libraries ${FFTW_${name}})
endforeach()

find_package(Threads REQUIRED)

add_compile_options(-Wall -Wextra $<$<BOOL:${TGP_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC 12 warns about its own AVX-512 intrinsics.
    add_compile_options(-Wno-maybe-uninitialized -Wno-uninitialized)
    if(CMAKE_SYSTEM_PROCESSOR STREQUAL "aarch64")
        # Notes on how GCC 9 passed a pair of vectors.
        add_compile_options(-Wno-psabi)
    endif()
endif()
if(TGP_SANITIZE)
    add_compile_options(-g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
endif()

# The baseline is SSE2 on x86-64 and NEON on 64-bit ARM.
set(instruction_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND instruction_sets avx2 avx512)
    set(avx2_flags -mavx2 -mfma)
    set(avx512_flags -mfma -mavx512f -mavx512dq -mavx512bw -mavx512vl -mavx512cd)
endif()

set(TGP_SKIPPED_SETS "" CACHE STRING "Instruction sets to leave out, for a faster build: avx2, avx512")
list(REMOVE_ITEM instruction_sets none ${TGP_SKIPPED_SETS})

file(GLOB kernel_sources CONFIGURE_DEPENDS *.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS binding/*.cpp)
add_library(binding OBJECT ${binding_sources})
target_link_libraries(binding PRIVATE pybind11::module)
# The bindings only check shapes, and take minutes to optimise under the sanitizers.
target_compile_options(binding PRIVATE $<$<BOOL:${TGP_SANITIZE}>:-O0>)
# Code without vectors is compiled once, for all the sets.
file(GLOB scalar_sources CONFIGURE_DEPENDS scalar/*.cpp)
add_library(scalar OBJECT ${scalar_sources})
target_compile_options(scalar PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_include_directories(scalar SYSTEM PRIVATE ${FFTW_INCLUDE_DIR})

foreach(set IN LISTS instruction_sets)
    add_library(kernels_${set} OBJECT ${kernel_sources})
    target_include_directories(kernels_${set} SYSTEM PRIVATE ${XSIMD_INCLUDE_DIR})
    target_compile_options(kernels_${set} PRIVATE ${${set}_flags})

    pybind11_add_module(_${set} NO_EXTRAS module/module.cpp)
    target_compile_definitions(_${set} PRIVATE TGP_MODULE=_${set})
    target_link_libraries(_${set} PRIVATE binding scalar kernels_${set} ${fftw_libraries} Threads::Threads)
    set_target_properties(_${set} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    if(TGP_KERNELS_DIR)
        set_target_properties(_${set} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${TGP_KERNELS_DIR})
    endif()
    install(TARGETS _${set} DESTINATION ${GR_PYTHON_DIR}/gnuradio/tgp/kernels)
endforeach()
