"""Numba's dispatcher, made to compile sooner.

Numba optimises every function and makes machine code of it, then does both again inside each caller.
Here a kernel that Python calls is optimised once, as one unit with all that it calls. Only such units
become machine code and are cached, and none refers to another.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core import ir, typed_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import register_default
from numba.core.datamodel.models import TupleModel
from numba.core.lowering import Lower
from numba.core.registry import CPUDispatcher

from ecgview.core.kernel_cache import KernelCache

_WRAPPER = "_ZN7cpython"  # how the name of a function's entry from Python starts
# These free arrays after their last use and fuse array expressions, and most kernels make no arrays.
_FOR_NEW_ARRAYS = (typed_passes.IRLegalization, typed_passes.AnnotateTypes, typed_passes.NopythonRewrites)


def compiled(function: Callable[..., Any], options: dict[str, Any], allocates: bool) -> Any:
    """`function` as a kernel with Numba's `options`. It counts references only if it `allocates`."""
    return _Kernel(function, options | {"no_cfunc_wrapper": True} | ({} if allocates else {"_nrt": False}))


class _Callee(CPUDispatcher):
    """A kernel as other kernels see it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | {"no_cpython_wrapper": True}, _Pipeline)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile the function anew for each constant that it is given.
        return super().get_call_template([numba.types.unliteral(each) for each in args], kws)


class _Kernel(CPUDispatcher):
    """A kernel as Python sees it."""

    targetctx: Any

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, {}, options, _Pipeline)
        self._cache: KernelCache = KernelCache(self)

    @cached_property
    def callee(self) -> Any:
        return _Callee(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, self._cache.claim(sig), _as_one_unit(self.targetctx.codegen()):
            return super().compile(sig)

    def _compilation_chain_init_hook(self) -> None:
        """Numba searches every installed package for extensions here, which only compiling needs."""


class _Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        if not self.state.flags.nrt:
            pipeline.passes = [
                (_ValueLowering if step is typed_passes.NativeLowering else step, purpose)
                for step, purpose in pipeline.passes
                if step not in _FOR_NEW_ARRAYS
            ]
        return [pipeline]


class _ValueLower(Lower):
    """Arguments stay values. Numba puts them in memory, and loads all of a tuple for each use of a field."""

    def _find_singly_assigned_variable(self) -> None:
        super()._find_singly_assigned_variable()
        assignments = (each for block in self.blocks.values() for each in block.find_insts(ir.Assign))
        counts = Counter(each.target.name for each in assignments)
        self._singly_assigned_vars |= {name for name in self.func_ir.arg_names if counts[name] == 1}


@register_pass(mutates_CFG=True, analysis_only=False)
class _ValueLowering(typed_passes.NativeLowering):
    _name = "value_lowering"
    lowering_class = _ValueLower


@register_default(numba.types.NamedTuple)
class _TupleModel(TupleModel):
    """Our named tuples are passed whole. Numba takes them apart, into hundreds of numbers at every call."""

    @property
    def _is_ours(self) -> bool:
        return self.fe_type.instance_class.__module__.startswith("ecgview.")

    def get_argument_type(self) -> Any:
        return self.get_value_type() if self._is_ours else super().get_argument_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value if self._is_ours else super().as_argument(builder, value)

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value if self._is_ours else super().from_argument(builder, value)


@contextmanager
def _as_one_unit(codegen: Any) -> Iterator[None]:
    """Only while the compiler's lock is held, so that a program's own Numba code compiles as usual."""

    def set_env(name: str, environment: Any) -> None:
        if codegen._engine.is_symbol_defined(name):  # a callee has no machine code to hold it
            type(codegen).set_env(codegen, name, environment)

    vars(codegen).update(_library_class=_Library, set_env=set_env)
    try:
        yield
    finally:
        del codegen._library_class, codegen.set_env


class _Library(JITCodeLibrary):
    """The code of one function, with that of its callees."""

    @property
    def _is_callee(self) -> bool:
        names = [function.name for function in self._final_module.functions]
        is_function = any(name.startswith("_ZN") for name in names)  # and not Numba's own runtime
        return is_function and not any(name.startswith(_WRAPPER) for name in names)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self._is_callee:
            return
        functions = [each for each in self._final_module.functions if not each.is_declaration]
        if any(each.name.startswith(_WRAPPER) for each in functions):
            for function in functions:
                if not function.name.startswith(_WRAPPER):
                    function.linkage = Linkage.internal
        if any(each.name == "NRT_decref" for each in functions):
            super()._optimize_final_module()  # in two rounds, of which the first prunes reference counting
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self._is_callee:
            self._finalized = True
        else:
            super()._finalize_final_module()
