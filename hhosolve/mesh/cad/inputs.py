"""Preparing a CAD file or a .geo script so that gmsh takes its geometry and does nothing else.

The file and those that it names are copied to a scratch folder. Commands that start programs are refused.
Commands that mesh, write files or end gmsh are left out, with the lines kept in place for gmsh's messages.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from hhosolve.errors import InputError, Mistake
from hhosolve.mesh.formats.detect import format_of
from hhosolve.mesh.formats.msh import is_msh
from hhosolve.mesh.formats.text import decode, plain, read_bytes

CAD_SUFFIXES = (".step", ".stp", ".iges", ".igs", ".brep")

_STRING = r"""(?:"[^"]*"|'[^']*')"""
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?\*/", re.DOTALL)
_PROGRAM = re.compile(
    r"\b(System(?:Call)?|NonBlockingSystemCall|OnelabRun|SendToServer|ExternalProcess|Plugin|Solver\s*\.)(?!\w)"
)
_SIDE_EFFECT = re.compile(
    r"""(?<![\w.])(?:
        (Save|Print|CreateDir|Exit|Sleep|Draw|RefineMesh|RecombineMesh|OptimizeMesh|SetOrder|Mesh)\b(?!\s*\.)
        | (Printf)\b(?=[^;]*\)\s*>)
        | (General\s*\.\s*\w+)(?=\s*=[^=])
    )[^;]*;""",
    re.VERBOSE,
)
_COMPOUND = re.compile(r"\b(Coherence|Recombine|Reverse|Delete|Renumber)\s+\Z")
"""Commands of which `Mesh` is the second word."""
_READS = re.compile(r"\b(?:Include|Merge|MergeWithBoundingBox|ShapeFromFile)\b\s*\(?\s*")
_FILE_NAME = re.compile(rf"({_STRING})|StrCat\s*[(\[]\s*CurrentDir(?:ectory)?\s*,\s*({_STRING})\s*[)\]]")


@dataclass
class Inputs:
    """A CAD file or a script, and all the files that it reads, made ready for a scratch folder."""

    copies: dict[str, bytes] = field(default_factory=dict)
    """By name in the scratch folder."""
    names: dict[Path, str] = field(default_factory=dict)
    """The name of each file's copy. The main file is first."""
    skipped: list[str] = field(default_factory=list)
    """The commands that were left out."""


def prepare(path: Path) -> Inputs:
    inputs = Inputs()
    _copy(path, inputs, ())
    return inputs


def _copy(path: Path, inputs: Inputs, parents: tuple[Path, ...]) -> str:
    data = read_bytes(path)
    suffix = path.suffix.lower()
    path = path.resolve()
    if not suffix.startswith(".geo") and (by_content := format_of(path)) in CAD_SUFFIXES:
        suffix = by_content
    if path in parents:
        raise InputError(f"'{path.name}' includes itself")
    if path not in inputs.names:
        # gmsh runs as a script whatever it does not know for data, so only such files are copied unread.
        is_data = suffix in (*CAD_SUFFIXES, ".stl") or is_msh(plain(data))
        name = inputs.names[path] = f"file{len(inputs.names)}{suffix if is_data else '.geo'}"
        inputs.copies[name] = (
            _data(data, suffix) if is_data else _tamed(decode(data), inputs, (*parents, path)).encode()
        )
    return inputs.names[path]


def _data(data: bytes, suffix: str) -> bytes:
    """IGES counts columns in bytes, so there an accent may not become two."""
    return plain(data, "latin-1" if suffix in (".iges", ".igs") else "utf-8")


def _tamed(text: str, inputs: Inputs, files: tuple[Path, ...]) -> str:
    """The text of the last of `files`, each of which is included by the one before."""
    text = _STRING_OR_COMMENT.sub(lambda match: match[1] or _blank(match[0]), text)
    code = re.sub(_STRING, lambda match: f'"{_blank(match[0][1:-1])}"', text)

    def refusal(message: str, position: int) -> InputError:
        return InputError(Mistake(message, file=str(files[-1]), line=1 + text.count("\n", 0, position)))

    if program := _PROGRAM.search(code):
        message = f"{program[1].rstrip('. ')} can start a program or write a file, which a geometry may not; remove it"
        raise refusal(message, program.start())

    edits = []
    for command in _SIDE_EFFECT.finditer(code):
        if not _COMPOUND.search(code[max(command.start() - 40, 0) : command.start()]):
            inputs.skipped.append(command[1] or command[2] or command[3])
            edits.append((*command.span(), _blank(command[0])))
    for command in _READS.finditer(code):
        if not (name := _FILE_NAME.match(text, command.end())):
            raise refusal("give the name of the file to read as a plain string in quotes", command.start())
        named = files[-1].parent / (name[1] or name[2])[1:-1].replace("\\", "/")
        if not named.is_file():
            raise refusal(f"there is no file '{named}'", command.start())
        edits.append((*name.span(), f'"{_copy(named, inputs, files)}"'))
    for start, end, replacement in sorted(edits, reverse=True):
        text = text[:start] + replacement + text[end:]
    return text + "\n"


def _blank(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)
