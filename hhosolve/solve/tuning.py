"""The constants of the nonlinear solver. None has a unit, so no decision depends on the units of a deck."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Newton's method
    small_update: float = 0.02
    """A change of F after which the next iteration is nearly the last. From then on the stabilisation is held."""
    negligible_update: float = 1e-3
    """A change of F whose change of the energy is lost in round-off. Newton's last updates are like that."""
    near_update: float = 0.1
    """A change of F after which the contact pressures are near enough to tell where a fluid can pass."""
    shortest_update: float = 1 / 64
    """If J allows less of an update than this, a shorter load step is cheaper than going on."""
    linear_tolerance: float = 1e-4
    """Of a linear solve, while Newton's own error is larger than that."""
    iterative_tolerance: float = 1e-3
    """The same for an iterative solver, once the supports are in place."""
    tightest_linear_tolerance: float = 5e-7
    """A solve that could end the step is taken this far at most, which a factor in single precision does quickly."""
    border_tolerance: float = 1e-9
    """Of the solves for a Schur complement, which is a small difference between a penalty's large terms."""
    stalled_noise: float = 300.0
    """The round-off is only an estimate, so a residual that has stalled may stand this far above it."""
    imbalance: float = 1e-4
    """The share of the loads by which the reactions may miss them, in a state that round-off lets pass."""

    # Contact
    spring: float = 300.0
    """What holds a closed contact in the factor, over the stiffness of a cell. It keeps a squeezed surface stable."""
    margins: tuple[float, float] = (0.05, 1.5)
    """A constraint joins the problem on the surface if its gap is below the deepest overlap of a trial, taken within
    these bounds. They are over the size of the cells."""
    corrected_update: float = 2e-3
    """A change of F after which one or two corrections on the same factor end the step."""
    creep: float = 0.5
    """The change of F that each update aims at on the way through a jump."""
    viscosities: tuple[float, float] = (0.01, 4.0)
    """The shifts that shorten such an update. One that is still long under the greater is forced by a support."""
    jump: float = 1.5
    """A descent with contact has jumped once its updates add up to this change of F."""
    most_passes: int = 12
    """From the surface to the solid and back, in one linearisation."""

    # Modified Newton
    stiff_law: float = 5.0
    """Of sqrt(1 + bulk / mu). Below it an old factor preconditions a new tangent well, and corrections save nothing."""
    most_corrections: int = 10
    """About as many as cost one factorisation."""
    carried_update: float = 0.1
    """The mean change of F over a load step up to which the last step's tangent serves for corrections."""
    slowest_rate: float = 0.6
    """A correction that shrinks the error by less is worse than a Newton iteration."""

    # Acceptance
    contraction: float = 0.7
    """Two updates in a row that are not this much shorter than an earlier one show divergence."""
    largest_radius: float = 1.0
    """Of the trust region, as a change of F. No linearisation holds farther."""
    rises: int = 3
    """A straight step along a rotation raises the energy, and only the next ones show the gain. So many may rise."""
    shifts: tuple[float, float] = (1e-4, 1e3)
    """The least and the greatest shift of a tangent, in multiples of mu (G_T u, G_T v)."""
    patience: int = 3
    """A snap-through is a long way, so it may take this many times solver.max_iterations."""
    longest_descent: float = 12.0
    """A descent that changes F by this much in the mean is past any rubber's range, and will find no equilibrium."""
    runaway: float = 2.0
    """A descent under a force that fails after changing F by this much shows that the force is too large."""

    # Stabilisation
    following_iterations: int = 3
    """The automatic parameter follows the stress through these first iterations, however small their updates."""
    slack: float = 0.1
    """A relative change of the parameter below this is not made, since it would spoil quadratic convergence."""
    raising: float = 3.0
    """The factor on the parameter's stress part that tells spurious negative pivots from buckling."""
    largest_factor: float = 20.0
    """A larger one makes the body too stiff."""
    decay: float = 1.3
    """A raised factor falls by this ratio in each step."""

    # Nonlinear elimination
    fewest_cells: float = 2000
    """A smaller body factorises too quickly to gain."""
    largest_contrast: float = 5.0
    """The rim of a subdomain fixes its volume, with the update's error. A stiff law would make a pressure of that."""
    largest_share: float = 0.2
    """Of the cells in a subdomain, so that its factorisation costs a few per cent of the body's."""
    localised: float = 0.3
    """An update is localised if F changes outside the subdomain by less than this share of the largest change."""
    subdomain_tolerance: float = 1e-4
    """The subdomain's solution is only a better iterate for the body."""

    # Load steps
    easy_iterations: int = 5
    """A step that takes no more is doubled."""
    farthest_prediction: float = 4.0
    """How far to extrapolate, in lengths of the last step."""
    bisections: int = 2
    """How often to halve a step that lands on an unstable state, in case it has jumped off a stable branch."""
    limit_bracket: float = 0.004
    """A limit load is located to this share of its value."""
    spurious_snaps: int = 3
    """How many attempts may fail for too low a beta0. The first ones may only have overshot the stress."""
