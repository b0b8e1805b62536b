"""NGSolve on the shipped cases that a flat plate presses with Coulomb friction. Arguments: CASE SIZE STEPS.

The displacement has degree 4 on curved triangles, and the pressure has degree 2 and is discontinuous. The pressure and
the tractions at the surface's Gauss points are multipliers of an augmented Lagrangian. Each step minimises the energy
with the multipliers fixed, and updates them, until the force stands.
"""

import json
import math
import sys
from dataclasses import dataclass

import ngsolve as ng
import numpy as np
from netgen import occ
from ngsolve.comp import IntegrationRuleSpaceSurface

_ORDER, _BULK = 4, 2000
_VOLUME_PENALTY, _CONTACT_PENALTY = 60, 40
"""Stresses, the second for a motion by one cell. They set the speed of convergence."""


@dataclass(frozen=True)
class Pressing:
    """A section that a plate first touches at the height `top`. Its edge `base` is held along y."""

    face: occ.Face
    yeoh: tuple[float, float, float]
    top: float
    travel: float
    friction: float
    held_along_x: str


def oring() -> Pressing:
    """The upper half of cases/oring.yaml. The ring reaches neither wall of its groove, so it is symmetric."""
    face = occ.Circle((10, 0), 1).Face() * occ.Rectangle(20, 2).Face()
    face.edges.name = "free"
    face.edges.Min(occ.Y).name = "base"
    return Pressing(face, (0.6, -0.03, 0.01), top=1, travel=0.25, friction=0.2, held_along_x="")


def bump_stop() -> Pressing:
    """cases/bump_stop.yaml up to its peak. The mount beside the bonded base is left out."""
    slope = math.degrees(math.atan2(11, 36))
    lower, upper = 6 * math.tan(math.radians(slope / 2)), 8 * math.tan(math.radians(45 - slope / 2))
    outline = occ.WorkPlane().Line(25).Rotate(90).Line(4 - lower).Arc(6, slope)
    face = outline.Line(math.hypot(11, 36) - lower - upper).Arc(8, 90 - slope).Line(14 - upper).Close().Face()
    face.edges.name = "free"
    face.edges.Min(occ.X).name = "axis"
    face.edges.Min(occ.Y).name = "base"
    face.vertices.Max(occ.X - occ.Y).maxh = 0.5
    return Pressing(face, (0.7, -0.04, 0.012), top=40, travel=16, friction=0.4, held_along_x="axis|base")


def invariants(u: ng.CF) -> tuple[ng.CF, ng.CF]:
    """I1bar - 3 and J - 1."""
    F = ng.Id(2) + ng.Grad(u)
    hoop = 1 + u[0] / ng.x
    J = ng.Det(F) * hoop
    return ng.exp(-2 / 3 * ng.log(J)) * (ng.InnerProduct(F, F) + hoop * hoop) - 3, J - 1


def positive(value: ng.CF) -> ng.CF:
    return ng.IfPos(value, value, 0)


def minimise(form: ng.BilinearForm, u: ng.GridFunction) -> None:
    """Newton's method, with updates halved until the energy falls."""
    residual, update, start = (u.vec.CreateVector() for _ in range(3))
    for _ in range(100):
        energy = form.Energy(u.vec)
        form.Apply(u.vec, residual)
        form.AssembleLinearization(u.vec)
        update.data = form.mat.Inverse(u.space.FreeDofs(), inverse="sparsecholesky") * residual
        descent = ng.InnerProduct(residual, update)
        if abs(descent) <= 1e-9 * abs(energy):
            return
        start.data = u.vec
        for length in np.sign(descent) * 0.5 ** np.arange(30):
            u.vec.data = start - float(length) * update
            if form.Energy(u.vec) < energy:
                break
    raise RuntimeError("Newton's method did not converge")


def solve(case: Pressing, size: float, steps: int) -> dict[str, float]:
    mesh = ng.Mesh(occ.OCCGeometry(case.face, dim=2).GenerateMesh(maxh=size)).Curve(_ORDER)
    space = ng.VectorH1(mesh, order=_ORDER, dirichletx=case.held_along_x, dirichlety="base")
    points = IntegrationRuleSpaceSurface(mesh, order=_ORDER)
    surface = ng.ds("free", intrules=points.GetIntegrationRules())
    u, v, plate = ng.GridFunction(space), space.TrialFunction(), ng.Parameter(case.top)
    pressure, drag, last_x, scratch = (ng.GridFunction(points) for _ in range(4))
    tension, new_tension = (ng.GridFunction(ng.L2(mesh, order=_ORDER - 2)) for _ in range(2))
    penalty, ring = _CONTACT_PENALTY / size, 2 * math.pi * ng.x
    kept_tension = (1 - _VOLUME_PENALTY / _BULK) * tension

    def contact(w: ng.CF) -> tuple[ng.CF, ng.CF, ng.CF]:
        """The pressure, the drag if the point sticks, and the part of that drag beyond Coulomb's limit."""
        sticking, limit = drag + penalty * (w[0] - last_x), case.friction * pressure
        excess = positive(sticking - limit) - positive(-sticking - limit)
        return positive(pressure + penalty * (ng.y + w[1] - plate)), sticking, excess

    def store(target: ng.GridFunction, values: ng.CF) -> None:
        scratch.Interpolate(values, definedon=mesh.Boundaries("free"))
        target.vec.data = scratch.vec

    distortion, swelling = invariants(v)
    C10, C20, C30 = case.yeoh
    density = distortion * (C10 + distortion * (C20 + distortion * C30))
    density += swelling * (kept_tension + _VOLUME_PENALTY / 2 * swelling)
    normal, sticking, excess = contact(v)
    on_surface = (normal * normal + sticking * sticking - excess * excess) / (2 * penalty)
    form = ng.BilinearForm(space, symmetric=True)
    form += ng.Variation((ring * density).Compile() * ng.dx)
    form += ng.Variation((ring * on_surface).Compile() * surface)

    normal, sticking, excess = contact(u)
    x = u.vec.FV().NumPy()
    earlier = x.copy()
    for t in np.linspace(0, 1, steps + 1)[1:]:
        plate.Set(case.top - t * case.travel)
        store(last_x, u[0])
        x[:], earlier = 2 * x - earlier, x.copy()
        forces = []
        while len(forces) < 3 or np.ptp(forces[-3:]) > (2e-5 if t == 1 else 1e-3) * forces[-1]:
            minimise(form, u)
            new_tension.Set(kept_tension + _VOLUME_PENALTY * invariants(u)[1])
            tension.vec.data = new_tension.vec
            store(drag, sticking - excess)
            store(pressure, normal)
            forces.append(ng.Integrate(ring * pressure * surface, mesh))
        print(t, forces[-1], len(forces), file=sys.stderr, flush=True)
    return {"force": forces[-1], "cells": mesh.ne}


if __name__ == "__main__":
    name, size, steps = sys.argv[1:]
    print(json.dumps(solve({"oring": oring, "bump_stop": bump_stop}[name](), float(size), int(steps))))
