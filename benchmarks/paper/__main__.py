"""Regenerates the tables and figures of docs/paper.md."""

from benchmarks.pages import run_sections
from benchmarks.paper.annulus import annulus
from benchmarks.paper.cube import conforming, cube
from benchmarks.paper.curves import block, cylinder, large_sphere, sphere
from benchmarks.paper.matrices import conditioning, critical_pressure, time_split
from benchmarks.paper.variants import hdg_block, hdg_cylinder, hdg_sphere, variants

if __name__ == "__main__":
    run_sections(
        __doc__,
        cube,
        annulus,
        conforming,
        conditioning,
        critical_pressure,
        variants,
        block,
        hdg_block,
        cylinder,
        hdg_cylinder,
        sphere,
        hdg_sphere,
        large_sphere,
        time_split,
    )
