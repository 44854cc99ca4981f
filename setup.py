"""Builds the compiled modules; everything else is in pyproject.toml."""

import os

import numpy
from setuptools import Extension, setup

# For sanitisers and quick builds. Unlike CFLAGS, these come last and so prevail.
extra_flags = os.environ.get("VEDE_CFLAGS", "").split()

# Top-level modules, so that Python started in the checkout finds the installed copies.
kernels = Extension(
    "_vede_kernels",
    ["vede/kernels/_vede_kernels.pyx"],
    include_dirs=[numpy.get_include()],
    define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
    # Fused multiply-adds would round differently from one processor to the next.
    # Without traps, which nothing here uses, loops with a choice in them vectorise.
    extra_compile_args=["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", *extra_flags],
)

watchdog = Extension(
    "_vede_watchdog",
    ["vede/executors/_vede_watchdog.pyx"],
    extra_compile_args=["-g0", *extra_flags],
)

setup(
    ext_modules=[kernels, watchdog],
    options={"build_ext": {"cython_c_in_temp": True, "force": True}},
)
