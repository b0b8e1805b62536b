"""Compiled loops: their arguments, and their code on disk."""

import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from hhosolve.compiled import compiled

PROGRAM = """
import sys
import numpy as np
from hhosolve.compiled import compiled

@compiled
def weighed(x) -> "float":
    return {factor} * (x[0] + x[1])

print(weighed(np.array([1.0, 2.0])), "numba" in sys.modules)
"""


class Pair(NamedTuple):
    table: np.ndarray
    counts: tuple


@pytest.fixture
def run(tmp_path):
    """Runs `PROGRAM` in a new process. Gives its result, and whether it had to compile."""
    script = tmp_path / "program.py"
    script.write_text(PROGRAM.format(factor=2))

    def run(cache=tmp_path):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        return subprocess.check_output([sys.executable, script], env=environment, text=True).strip()

    return run


def test_every_kind_of_argument_arrives(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    @compiled
    def fill(pair, scale, flag) -> "int":
        for i in range(pair.table.shape[0]):
            pair.table[i, 1, 2] = scale * pair.counts[0][i] if flag else -1
        return pair.counts[1] * pair.table.size

    for dtype in (np.float32, np.float64):
        table = np.zeros((2, 3, 4), dtype)
        pair = Pair(table, (np.array([3, 5], np.int32), np.int64(-(2**40))))
        assert fill(pair, -0.5, True) == -24 * 2**40
        assert table[:, 1, 2].tolist() == [-1.5, -2.5] and np.count_nonzero(table) == 2
        fill(pair, -0.5, np.False_)
        assert table[:, 1, 2].tolist() == [-1, -1]
    with pytest.raises(TypeError, match="contiguous"):
        fill(Pair(table[:, :, ::-1], pair.counts), 1.0, True)


def test_a_loop_that_could_raise_is_refused():
    @compiled
    def checked(n) -> "int":
        if n < 0:
            raise ValueError
        return n

    with pytest.raises(TypeError, match="checked may raise"):
        checked(1)


def test_code_is_reused_without_numba_until_it_is_damaged_or_its_source_changes(run, tmp_path):
    assert (run(), run()) == ("6.0 True", "6.0 False")
    (file,) = (tmp_path / "hhosolve").iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert run() == "6.0 True"
    (tmp_path / "program.py").write_text(PROGRAM.format(factor=3))
    assert (run(), run()) == ("9.0 True", "9.0 False")


def test_a_cache_that_cannot_be_written_costs_only_time(run, tmp_path):
    assert run(cache=tmp_path / "program.py") == "6.0 True"
