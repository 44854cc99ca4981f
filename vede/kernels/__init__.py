"""Compiled hot loops. The `.pxi` files hold the code, and `__init__.pyi` the signatures."""

try:
    from _vede_kernels import *  # noqa: F403
except ModuleNotFoundError as error:
    raise ImportError(
        "vede's compiled kernels are not installed; run `pip install .` in the checkout"
    ) from error
