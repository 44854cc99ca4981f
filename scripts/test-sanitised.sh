#!/usr/bin/env bash
# Builds the kernels with GCC's address and undefined-behaviour sanitisers, and runs their tests.
# This build is also less optimised and has no AVX2 versions, yet must give the same bits.
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich,dev
cd "$root"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
sanitisers=-fsanitize=address,undefined
VEDE_CFLAGS="-O1 -g -DVEDE_NARROW $sanitisers -fno-sanitize-recover=all" LDFLAGS=$sanitisers \
    python setup.py --quiet build_ext --build-lib "$scratch" --build-temp "$scratch/objects"
# -P keeps the checkout's own build off the path. Python itself leaks on purpose, and pymoo's C++
# needs its runtime loaded beside the sanitiser's.
export PYTHONPATH=$scratch ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)" python -P -c '
import sys, pytest, _vede_kernels
assert _vede_kernels.__file__.startswith(sys.argv[1])
sys.exit(pytest.main(["-q", "-s", "tests/kernels", *sys.argv[2:]]))
' "$scratch" -m "not statistical" -k "not surrogate or seed_decides" \
    tests/algorithms/test_{all,scouts}.py \
    tests/released/test_released_2.py::test_a_seed_gives_the_bits_of_the_second_release\[{vede-adaptive,gde3,nsga2}\]
