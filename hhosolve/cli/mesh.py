"""`hhosolve mesh`"""

from pathlib import Path

import click

from hhosolve.cli.options import case_argument, set_option


@click.command()
@case_argument
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The mesh to write; its suffix sets the format.  [default: CASE with the suffix .msh]",
)
@set_option
@click.option(
    "--plot",
    metavar="[FILE]",
    is_flag=False,
    flag_value="",
    help="Also draw the mesh, its named boundaries and the rigid bodies.  [default: CASE with the suffix .mesh.png]",
)
def mesh(case: Path, output: Path | None, settings: tuple[str, ...], plot: str | None) -> None:
    """Mesh the geometry of CASE, list its names and write it.

    `hhosolve run` reuses a .msh file beside the deck while the geometry is unchanged.
    """
    from hhosolve.deck import load_bodies, load_geometry
    from hhosolve.errors import InputError
    from hhosolve.mesh.describe import describe
    from hhosolve.model.meshing import kept_body, with_names
    from hhosolve.model.saved_mesh import save_mesh

    loaded = load_geometry(case, settings)
    with loaded.located():
        body = kept_body(loaded.deck)
        try:
            named = with_names(body, loaded.deck)
        except InputError:
            click.echo(describe(body))  # what there is to select from helps to mend a selection
            raise
    click.echo(describe(named))
    path, notes = save_mesh(loaded, body, named, output)
    for note in (*loaded.notes, *named.notes, *notes):
        click.echo(f"Note: {note}")
    for warning in named.warnings:
        click.echo(f"Warning: {warning}")
    click.echo(f"Wrote {path}")

    if plot is not None:
        from hhosolve.model.poses import staged_drawings
        from hhosolve.report.pictures import draw_mesh

        stages = {}
        if loaded.source.data.get("rigid_bodies"):
            with (bodies := load_bodies(case, settings)).located():
                stages = staged_drawings(bodies.deck, named)
        picture = Path(plot) if plot else case.with_suffix(".mesh.png")
        draw_mesh(named, picture, stages)
        click.echo(f"Wrote {picture}")
