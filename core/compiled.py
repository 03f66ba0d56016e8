"""Numba, for the few loops that NumPy cannot vectorise. They are compiled on first use, and cached on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def compiled(**options: object) -> Callable[[FunctionT], FunctionT]:
    """The cache follows a function's own file alone, so compiled functions that call each other share a file."""
    return cast("Callable[[FunctionT], FunctionT]", njit(cache=True, nogil=True, error_model="numpy", **options))
