"""Decorators for helpers that only other kernels call. Without a way in from Python they compile faster."""

from ecgview.codec.jit import Function, _compiled


def inner_kernel(function: Function) -> Function:
    """Copied into its callers."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)


def called_kernel(function: Function) -> Function:
    """Compiled once, however many places call it."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
