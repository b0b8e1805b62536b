"""A digest of all that decides a loop's machine code. Paths, dates, comments and docstrings of loops are left out."""

from __future__ import annotations

import dis
import hashlib
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numpy as np

from hhosolve.compiled import machine
from hhosolve.compiled.arguments import Kind


def fingerprint(loop: Any, kind: Kind) -> str:
    """Of a `Loop` with the loops and constants that it uses, its arguments' types, the compiler and the processor."""
    target = machine.TRIPLE, machine.CPU, machine.FEATURES, llvmlite.__version__
    return _digest((_content(loop), _content(kind), _compiler(), target))[:32]


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()


@cache
def _compiler() -> str:
    sources = sorted(Path(__file__).with_name("compiler").glob("*.py"))
    return _digest([path.read_text(encoding="utf-8") for path in sources])


def _content(value: Any) -> object:
    """A stand-in for a value, whose `repr` is the same in every process."""
    if isinstance(getattr(value, "function", None), FunctionType):
        return _function(value.function), value.inline
    if isinstance(value, CodeType):
        return _instructions(value)
    if isinstance(value, type):
        return value.__name__, getattr(value, "_fields", ())
    if isinstance(value, tuple):
        return [_content(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value.__name__ if isinstance(value, ModuleType | FunctionType) else value


@cache
def _function(function: FunctionType) -> str:
    scope = function.__globals__
    code = function.__code__
    used = [scope[name] for name in _globals(code) if name in scope]
    ours = [vars(value) for value in used if isinstance(value, ModuleType) and value.__name__.startswith("hhosolve")]
    used += [module[name] for module in ours for name in code.co_names if name in module]
    return _digest((_content((code, function.__defaults__, *used)), function.__annotations__.get("return")))


def _globals(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _globals(constant)]
    return [step.argval for step in _steps(code) if step.opname == "LOAD_GLOBAL"] + inner


def _instructions(code: CodeType) -> object:
    def operand(instruction: dis.Instruction) -> object:
        return _content(code.co_consts[instruction.arg or 0]) if instruction.opcode in dis.hasconst else instruction.arg

    return code.co_names, [(instruction.opname, operand(instruction)) for instruction in _steps(code)]


@cache
def _steps(code: CodeType) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))
