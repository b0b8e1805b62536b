"""Times the first load step of the paper-size cylinder on 1 and 2 ranks, and rewrites the table of docs/mpi.md."""

from benchmarks.pages import put_table, run_sections
from benchmarks.running import Run, timed

FIRST_STEP = {"load_steps": {"end": 0.1, "count": 1}, "boundary_conditions.1.displacement": ["-t"] * 3}
RUN = Run("timed", "cylinder", {"geometry.size": 0.115, "solver.backend": "petsc", **FIRST_STEP})


def cylinder() -> None:
    columns = []
    for ranks in (1, 2):
        timing = timed(["mpirun", "-n", str(ranks), *RUN.command("--overwrite", "-q", "--threads=1")], threads=1)
        summary = RUN.summary()
        seconds = {f"{phase}, s": value for phase, value in summary["seconds"].items() if phase != "total"}
        memory = {"peak memory of a rank, GB": max(summary["peak_memory"]) / 1e9}
        columns.append(seconds | {"whole process, s": timing.seconds} | memory)
    one, two = columns
    rows = [[name, f"{one[name]:.2f}", f"{two[name]:.2f}", f"{two[name] / one[name]:.2f}"] for name in one]
    put_table("mpi", "ranks", ["", "1 rank", "2 ranks", "Ratio"], rows)


if __name__ == "__main__":
    run_sections(__doc__, cylinder)
