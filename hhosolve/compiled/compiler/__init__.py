"""From a loop to machine code, through numba."""

from __future__ import annotations

import os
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

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "_nrt": False,  # no allocation and no counting of references, which would need numba's run time
}
_RETURNED = {"None": numba.void, "int": numba.int64, "float": numba.float64}


def compile_loop(loop: Loop, kind: Kind, returned: str) -> machine.Code:
    """Its entry takes the packed arguments."""
    function, unpack = _for_numba(loop), unpacker(kind)
    signature = _RETURNED[returned](numba.types.CPointer(numba.int64))
    entry = numba.cfunc(signature, **_OPTIONS)(lambda words: function(*unpack(words)))
    module, target = binding.parse_assembly(entry.inspect_llvm()), machine.target()
    module.get_function(entry.native_name).name = name = f"{loop.function.__name__}_{os.urandom(8).hex()}"
    _strip(module, name, target)
    foreign = [f.name for f in module.functions if f.is_declaration and not f.name.startswith(("llvm.", machine.YIELD))]
    if foreign:
        raise TypeError(f"{loop.function.__name__} may raise or allocate, for it needs {', '.join(foreign)}")
    return machine.Code(name, target.emit_object(module))


def _strip(module: binding.ModuleRef, entry: str, target: binding.TargetMachine) -> None:
    """Drop all that the entry does not use, and with it numba's handling of errors that cannot happen."""
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != entry:
            symbol.linkage = "internal"
    passes = binding.create_new_module_pass_manager()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, binding.create_pass_builder(target, binding.create_pipeline_tuning_options()))


@cache
def _for_numba(part: Loop | Primitive) -> Any:
    """A loop becomes a copy of its function, among whose globals our markers have become numba's."""
    if isinstance(part, Primitive):
        return getattr(import_module(f"{__name__}.{part.module}"), part.name)
    code, names = part.function.__code__, dict(part.function.__globals__)
    names |= {name: _for_numba(names[name]) for name in code.co_names if isinstance(names.get(name), Loop | Primitive)}
    options: dict[str, Any] = {"forceinline": part.inline, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**_OPTIONS, **options)(FunctionType(code, names))
