"""From a loop to machine code, through numba."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding

from hhosolve.compiled import machine
from hhosolve.compiled.arguments import Kind
from hhosolve.compiled.compiler.entry import unpacker
from hhosolve.compiled.loops import Loop, Primitive
from hhosolve.errors import HHOSolveError

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "_nrt": False,  # no allocation and no counting of references, which would need numba's run time
}
_RETURNED = {"None": numba.void, "int": numba.int64, "float": numba.float64}


def compile_loop(loop: Loop, kind: Kind, returned: str) -> machine.Code:
    """An object file that needs nothing of numba. Its entry takes the packed arguments."""
    function = _part(loop)
    unpack = unpacker(kind)
    signature = _RETURNED[returned](numba.types.CPointer(numba.int64))
    with _without_garbage_collection():
        entry = numba.cfunc(signature, **_OPTIONS)(lambda words: function(*unpack(words)))
    module = binding.parse_assembly(entry.inspect_llvm())
    target = machine.target()
    module.get_function(entry.native_name).name = name = f"{loop.function.__name__}_{os.urandom(8).hex()}"
    _optimise(module, name, target)
    foreign = [f.name for f in module.functions if f.is_declaration and not f.name.startswith(("llvm.", machine.YIELD))]
    if foreign:
        raise TypeError(f"{loop.function.__name__} may raise or allocate, for it needs {', '.join(foreign)}")
    return machine.Code(name, target.emit_object(module))


def with_plain_numba(loop: Loop) -> Callable[..., Any]:
    """The loop as an ordinary function of numba, which is compiled anew in each process."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise HHOSolveError("the solver's loops cannot run without being compiled; unset NUMBA_DISABLE_JIT")
    return numba.njit(**_OPTIONS, nogil=True)(_with_parts(loop))


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """numba makes millions of objects, which the collector would scan again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _optimise(module: binding.ModuleRef, entry: str, target: binding.TargetMachine) -> None:
    """Drop all that the entry does not use, and with it numba's handling of errors that cannot happen.

    numba optimises each part again in every function that includes it. Under NUMBA_OPT=0, which the command sets, it
    does not, and LLVM's -O3 runs here once on the whole loop.
    """
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != entry:
            symbol.linkage = "internal"
    builder = binding.create_pass_builder(target, binding.create_pipeline_tuning_options(speed_level=3))
    if numba.config.OPT != 3:  # type: ignore[attr-defined]
        builder.getModulePassManager().run(module, builder)
    passes = binding.create_new_module_pass_manager()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, builder)


@cache
def _part(part: Loop | Primitive) -> Any:
    """The form of a loop or a primitive that numba's functions can call."""
    if isinstance(part, Primitive):
        return getattr(import_module(f"{__name__}.{part.module}"), part.name)
    options: dict[str, Any] = {"forceinline": part.inline, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**_OPTIONS, **options)(_with_parts(part))


def _with_parts(loop: Loop) -> FunctionType:
    """A copy of the loop's function, in whose globals each loop and primitive is replaced by its `_part`."""
    code = loop.function.__code__
    names = dict(loop.function.__globals__)
    names |= {name: _part(names[name]) for name in code.co_names if isinstance(names.get(name), Loop | Primitive)}
    return FunctionType(code, names)
