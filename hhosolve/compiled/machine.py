"""The processor that loops are compiled for, and loading their code into this process."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from llvmlite import binding

YIELD = "hhosolve_yield"
"""Our symbol for the system's routine that gives the core to another thread."""


class Code(NamedTuple):
    entry: str
    """The one symbol that it exports, which no other code has."""
    object_file: bytes


def _features() -> str:
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        return "" if CPU == "generic" else str(binding.get_host_cpu_features().flatten())
    return ""


CPU = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
FEATURES = os.environ.get("NUMBA_CPU_FEATURES", _features())
_HAS = FEATURES.split(",")
REGISTER_BYTES = 64 if "+avx512f" in _HAS else 32 if "+avx" in _HAS else 16
REGISTERS = 32 if "+avx512f" in _HAS or "+neon" in _HAS else 16
TRIPLE = binding.get_process_triple()


if sys.platform == "win32":
    _routine = ctypes.windll.kernel32.SwitchToThread
else:
    _routine = ctypes.CDLL(None).sched_yield
binding.add_symbol(YIELD, ctypes.cast(_routine, ctypes.c_void_p).value)


def target() -> binding.TargetMachine:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_triple(TRIPLE).create_target_machine(CPU, FEATURES, opt=3, jit=True)


def load(code: Code) -> int:
    """The address of its entry."""
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    return int(engine.get_function_address(code.entry))


@cache
def _engine() -> binding.ExecutionEngine:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), target())
