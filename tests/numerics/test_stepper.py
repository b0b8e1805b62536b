"""The stepper's recoveries, against a Newton's method whose outcomes are scripted."""

import numpy as np
import pytest
from toolkit import grid, prepare, squeezed

from hhosolve.solve.acceptance import Acceptance, Monotonicity, TrustRegion
from hhosolve.solve.failure import Cause, Failure
from hhosolve.solve.newton import Solution
from hhosolve.solve.stepper import Progress, Schedule, Stepper
from hhosolve.solve.tuning import Tuning


class Scripted:
    """`outcome(start, t, factor)` gives the negative pivots of a solution, or the cause of a failure."""

    def __init__(self, outcome, iterations=3, **keys):
        self.equilibrium = prepare(squeezed(2, **keys), grid(2, 1))[1].equilibrium()
        self.tuning, self.iterations, self.attempts = Tuning(), 0, []
        self._outcome, self._each = outcome, iterations

    def solve(self, guess, acceptance, stabilisation):
        self.iterations += self._each
        self.attempts.append((guess.t, type(acceptance), stabilisation.factor))
        if isinstance(outcome := self._outcome(guess.since, guess.t, stabilisation.factor), Cause):
            raise Failure(outcome, np.zeros(2))
        return Solution(guess, None, (0.0,) * self._each, outcome, False)

    def run(self, times=(1.0,), **keys):
        rest = Progress(self.equilibrium.state(0.0, self.equilibrium.space.zeros()))
        return list(Stepper(self, Schedule(times, **keys)).run(rest))


def loads(steps):
    return [step.progress.state.t for step in steps]


def test_a_failed_step_is_halved_and_an_easy_one_doubled():
    newton = Scripted(lambda start, t, _: Cause.DIVERGENCE if start == 0 and t > 0.2 else 0)
    steps = newton.run()
    assert loads(steps) == pytest.approx([0.125, 0.25, 0.5, 1])
    assert [step.iterations for step in steps] == [12, 3, 3, 3]
    assert [step.saved for step in steps] == [False, False, False, True]


def test_a_hard_step_is_not_doubled():
    newton = Scripted(lambda start, t, _: Cause.DIVERGENCE if t - start > 0.3 else 0, iterations=9)
    assert loads(newton.run()) == [0.25, 0.5, 0.75, 1]
    assert len(newton.attempts) == 6


def test_the_last_failure_is_raised_at_the_shortest_step():
    newton = Scripted(lambda *_: Cause.INVERSION)
    with pytest.raises(Failure, match="inside out"):
        newton.run(min_step=0.01)
    assert [t for t, _, _ in newton.attempts] == [2.0**-n for n in range(7)]
    assert [rule is TrustRegion for _, rule, _ in newton.attempts] == [True, True, False, False, True, False, True]


@pytest.mark.parametrize(("adaptive", "rule"), [(True, Monotonicity), (False, Acceptance)])
def test_a_method_without_vertex_unknowns_is_judged_by_its_residual(adaptive, rule):
    newton = Scripted(lambda *_: 0, method={"name": "sHHO"})
    newton.run(adaptive=adaptive)
    assert newton.attempts[0][1] is rule


def test_pivots_that_more_stabilisation_removes_are_not_reported():
    steps = Scripted(lambda start, _, factor: int(start == 0 and factor < 2)).run((0.5, 0.75, 1.0))
    assert [step.solution.negative_pivots for step in steps] == [0, 0, 0]
    assert [step.progress.factor for step in steps] == pytest.approx([3, 3 / 1.3, 3 / 1.3**2])


def test_a_step_that_jumps_off_a_stable_branch_is_halved():
    steps = Scripted(lambda start, t, _: int(t - start > 0.6)).run()
    assert (loads(steps), [step.solution.negative_pivots for step in steps]) == ([0.5, 1], [0, 0])


def test_pivots_that_stay_are_reported():
    steps = Scripted(lambda _, t, __: 2 * (t > 0.1)).run()
    assert loads(steps)[0] == 0.25
    assert {(step.solution.negative_pivots, step.progress.factor) for step in steps} == {(2, 1)}


def test_round_off_is_not_fought_with_shorter_steps():
    newton = Scripted(lambda *_: Cause.IMBALANCE)
    with pytest.raises(Failure, match="round-off"):
        newton.run()
    assert len(newton.attempts) == 1


def test_the_error_of_a_history_bounds_the_step():
    newton = Scripted(lambda *_: 0)
    newton.equilibrium.step_error = lambda before, after: ((after.t - before.t) / 0.2) ** 2
    lengths = np.diff([0, *loads(newton.run())])
    assert 0.1 < lengths.min() <= lengths.max() <= 0.2


def test_only_a_converged_step_commits_its_history():
    newton = Scripted(lambda start, t, _: Cause.DIVERGENCE if t - start > 0.3 else 0)
    newton.equilibrium.solid.commit = lambda state: {"loads": np.append(state.history.get("loads", []), state.t)}
    steps = newton.run()
    assert steps[-1].progress.state.history["loads"].tolist() == loads(steps)
    assert len(newton.attempts) > len(steps)


def test_landmarks_end_a_step_but_are_not_saved():
    steps = Scripted(lambda *_: 0).run(landmarks=[0.3])
    assert [(step.progress.state.t, step.saved) for step in steps] == [(0.3, False), (1, True)]
