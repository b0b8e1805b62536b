"""The README's O-ring with our loader of compiled loops, and with numba's own cache. Run nothing else meanwhile."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

DECK = Path(__file__).parents[1] / "cases" / "oring.yaml"
ROUNDS = 5

OURS = "import runpy; runpy.run_module('hhosolve', run_name='__main__')"
NUMBAS = f"""
from hhosolve.compiled.loops import Loop

def load(loop, kind):
    import numba
    from hhosolve.compiled import compiler
    function = compiler._with_parts(loop)
    function.__qualname__ = loop.function.__qualname__
    cached = numba.njit(**compiler._OPTIONS, nogil=True, cache=True)(function)
    return lambda arguments, _: cached(*arguments)

Loop._load = load
{OURS}
"""


def seconds(program: str, folder: str, **environment: str) -> float:
    command = [sys.executable, "-c", program, "run", str(DECK), "-o", f"{folder}/results", "--overwrite"]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": f"{folder}/cache", "NUMBA_OPT": "3"}
        rounds = [(seconds(OURS, folder), seconds(NUMBAS, folder, **cache)) for _ in range(1 + ROUNDS)]
    ours, numbas = (median(times) for times in zip(*rounds[1:], strict=True))  # the first round compiles
    print(f"our loader {ours:.2f} s, numba's cache {numbas:.2f} s: {1 - ours / numbas:.0%} saved")


if __name__ == "__main__":
    main()
