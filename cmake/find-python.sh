#!/bin/sh
# Print the Python interpreter that imports GNU Radio, or fail. TGP_PYTHON is tried first.
companion=$(command -v gnuradio-companion) && beside_grc=$(dirname "$companion")/python3
of_grc=$(sed -n '1s/^#! *\([^ ]*python[^ ]*\).*/\1/p' "${companion:-/dev/null}")
for python in "${TGP_PYTHON:-}" "${CONDA_PREFIX:+$CONDA_PREFIX/bin/python}" "$of_grc" \
    "${beside_grc:-}" /usr/bin/python3 python3 /usr/local/bin/python3 /opt/homebrew/bin/python3 \
    "${HOME:-}/radioconda/bin/python"; do
    [ -n "$python" ] || continue
    "$python" -c 'import sys; from gnuradio import gr; print(sys.executable)' 2>/dev/null && exit
done
exit 1
