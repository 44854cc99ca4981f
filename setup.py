"""Builds the compiled modules; everything else is in pyproject.toml."""

import hashlib
import os
import shutil
import sysconfig
from pathlib import Path

import numpy
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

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


class BuildOnce(build_ext):
    """Compiles a module only if the folder VEDE_BUILD_CACHE lacks one from the same sources."""

    command_name = "build_ext"  # by which it gets the options below

    def build_extension(self, ext: Extension) -> None:
        if not (cache := os.environ.get("VEDE_BUILD_CACHE")):
            super().build_extension(ext)
            return
        main = Path(ext.sources[0])
        texts = [path.read_bytes() for path in (main, *sorted(main.parent.glob("*.pxi")))]
        recipe = repr([texts, ext.extra_compile_args, sysconfig.get_config_var("EXT_SUFFIX")])
        kept = Path(cache, hashlib.sha256(recipe.encode()).hexdigest())
        built = Path(self.get_ext_fullpath(ext.name))
        if kept.exists():
            built.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kept, built)
        else:
            super().build_extension(ext)
            kept.parent.mkdir(parents=True, exist_ok=True)
            Path(shutil.copy(built, f"{kept}.{os.getpid()}")).replace(kept)


setup(
    cmdclass={"build_ext": BuildOnce},
    ext_modules=[kernels, watchdog],
    options={"build_ext": {"cython_c_in_temp": True, "force": True}},
)
