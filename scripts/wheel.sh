#!/usr/bin/env bash
# Builds a manylinux wheel for this Python into FOLDER (dist), and checks it with auditwheel. Then it
# installs the wheel where no compiler can be found, and runs the 5-rank job. PYTHON chooses the
# interpreter.   scripts/wheel.sh [FOLDER]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:-dist}"
target=$(cd "${1:-dist}" && pwd) scratch=$(mktemp -d) machine=$(uname -m)
trap 'rm -rf "$scratch"' EXIT
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH
cd "$scratch"
"${PYTHON:-python3}" -m venv tools
tools/bin/pip install auditwheel build patchelf

# dladdr moved into libc with glibc 2.34. Asking for its first version keeps older clusters in.
first=$([ "$machine" = x86_64 ] && echo 2.2.5 || echo 2.17)
echo "__asm__(\".symver dladdr,dladdr@GLIBC_$first\");" >old.h
CPPFLAGS="-include $scratch/old.h" LDFLAGS="-Wl,--no-as-needed -l:libdl.so.2" \
    tools/bin/python -m build --outdir built "$root" >build.log 2>&1 || { cat build.log; exit 1; }
PATH=$scratch/tools/bin:$PATH auditwheel repair --plat "manylinux_2_17_$machine" -w repaired built/*.whl
tools/bin/auditwheel show repaired/*.whl

"${PYTHON:-python3}" -m venv --without-pip trial
PATH=$scratch/trial/bin tools/bin/pip --python trial/bin/python install --no-compile --only-binary :all: repaired/*.whl mpich
mkdir shell && ln -s /bin/sh shell/
PATH=$scratch/trial/bin:$scratch/shell mpirun -n 5 python -m vede.run --no-output
cp -v repaired/*.whl "$target"
