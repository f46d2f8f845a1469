"""Numba compilation, and the way back from compiled code to Python."""

import functools
import itertools
import weakref
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np

from rodfem.core.arrays import Floats
from rodfem.core.cache import KernelCache
from rodfem.core.inlining import InliningCompiler, OutermostCompiler, ignore_constants


def _compile[F: Callable[..., Any]](function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    # Sums may be reordered and fused, but NaN and infinity keep their meaning: failed steps are found by them.
    dispatcher = numba.njit(error_model="numpy", fastmath={"contract", "reassoc", "arcp"}, **options)(function)
    dispatcher._cache = KernelCache(function, for_python=not options.get("no_cpython_wrapper"))
    return cast(F, dispatcher)


def plain(function: Any) -> Any:
    """A kernel as it was written, for arguments that Numba does not know, such as those of UFL."""
    return getattr(function, "py_func", function)


class _Record(np.record):  # type: ignore[misc]
    __getitem__: Any = np.void.__getitem__  # np.record's own is written in Python, and is far slower


def records(dtype: np.dtype[Any], count: int) -> Any:
    """Zeroed records. Kernels reach their entries as attributes, compiled or not."""
    return np.zeros(count, np.dtype((_Record, dtype)))


def record_type(floats: str, whole: str = "") -> np.dtype[Any]:
    """Of the named floats and whole numbers. NumPy's own attributes, such as `size`, cannot be names."""
    names = [(name, np.float64) for name in floats.split()] + [(name, np.int64) for name in whole.split()]
    assert not any(hasattr(np.record, name) for name, _ in names)
    return np.dtype(names, align=True)


class _Kernel:
    """Compiled apart for other kernels and for Python, each on first use.

    Most are never called from Python, and the code that unpacks its arguments takes longer to compile than they do.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function

    def _dispatcher(self, **options: Any) -> Any:
        return _compile(self.py_func, _nrt=False, forceinline=True, no_cfunc_wrapper=True, **options)

    @functools.cached_property
    def _for_kernels(self) -> Any:
        dispatcher = self._dispatcher(no_cpython_wrapper=True, pipeline_class=InliningCompiler)
        ignore_constants(dispatcher)
        return dispatcher

    @functools.cached_property
    def for_python(self) -> Any:
        return self._dispatcher(pipeline_class=OutermostCompiler)

    @property
    def _numba_type_(self) -> Any:
        return self._for_kernels._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that makes no arrays.

    Counting references and passing large tuples would each cost more than the small loops themselves.
    """
    return function if numba.config.DISABLE_JIT else cast(F, _Kernel(function))


def entry_kernel[F: Callable[..., Any]](function: F) -> F:
    """A kernel that only Python calls, always with the same types. Typing nested tuples at each call would cost more
    than the work, so it is done once.
    """
    dispatcher: Any = kernel(function)
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher.for_python.compile(tuple(numba.typeof(argument) for argument in arguments))
        return compiled(*arguments)

    return function if numba.config.DISABLE_JIT else cast(F, call)


def kernel_with_memory[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that makes or returns arrays."""
    return _compile(function, _nrt=True)


_callbacks: weakref.WeakValueDictionary[int, "Callback"] = weakref.WeakValueDictionary()
_handles = itertools.count(1)


class Callback:
    """A Python function that kernels can call by its handle, for as long as this object lives.

    It fills the front of `buffer` in place. The buffer is held here because an array that reaches a kernel
    without reference counting cannot be handed back to Python.
    """

    def __init__(self, function: Callable[[Floats, int, float], None], buffer: Floats) -> None:
        self.function, self.buffer = function, buffer
        self.handle = next(_handles)
        _callbacks[self.handle] = self


def _dispatch(handle: int, count: int, time: float) -> None:
    callback = _callbacks[handle]
    callback.function(callback.buffer, count, time)


def _leave_compiled_code(handle: int, count: int, time: float) -> None:
    with numba.objmode():
        _dispatch(handle, count, time)


# Runs a Callback on `count` columns of its buffer. Its exceptions pass through the calling kernel.
call_python = _dispatch if numba.config.DISABLE_JIT else kernel_with_memory(_leave_compiled_code)
