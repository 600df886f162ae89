# What pip does for a wheel, done for `cmake --install`: the package, GRC's blocks, the command.
if(NOT GR_PYTHON_DIR)
    execute_process(
        COMMAND ${Python_EXECUTABLE} -c [=[
import os, site, sys
prefix = sys.argv[1]
known = [os.path.relpath(path, prefix) for path in site.getsitepackages() + [site.USER_SITE]]
within = [path for path in known if path.startswith("lib")]
print(within[0] if within else "lib/python%d.%d/site-packages" % sys.version_info[:2])
]=] ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
get_filename_component(package_root ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH package_root_from_bin ${CMAKE_INSTALL_PREFIX}/bin ${package_root})
configure_file(cmake/tgp.in tgp @ONLY)

install(DIRECTORY python/gnuradio/tgp DESTINATION ${GR_PYTHON_DIR}/gnuradio
        PATTERN "__pycache__" EXCLUDE PATTERN "*.so" EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(PROGRAMS ${PROJECT_BINARY_DIR}/tgp DESTINATION bin)

add_custom_target(uninstall COMMAND sh -c "tr '\\n' '\\0' < install_manifest.txt | xargs -0 rm -f"
                  VERBATIM)
