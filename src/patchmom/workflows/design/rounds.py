"""The loop of a design: settle it with quick solves, learn how the real board differs, and verify."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from patchmom.case import Case
from patchmom.core.constants import Array
from patchmom.matching import Feed, Resonator, Targets
from patchmom.results import LatticeResult, Result
from patchmom.solving.progress import Progress, Reporter
from patchmom.workflows.design.circuit import Law, best_feed, fit_law, moved, nearby_feed, steepness
from patchmom.workflows.design.driven import round_trip
from patchmom.workflows.design.geometry import Geometry
from patchmom.workflows.design.goal import Goal
from patchmom.workflows.design.polarisation import CIRCULAR_ENOUGH, DiagonalModes, modes_of, reshaped
from patchmom.workflows.design.summary import Round, Verified

Solver = Callable[[Case, Callable[[Progress], None]], Result | LatticeResult]

# While the resonance is out of sight the length moves by less than a sweep's width, so it cannot be missed.
_BLIND_STEP, _LEAST_STEP = 0.11, 1e-3
# After a change of length beyond this share, or of n2 by this factor, the circuit is fitted again.
_REFIT_STRETCH, _REFIT_N2 = 0.04, 2.5
# Once a prediction is right within this much, the optimum is followed instead of being sought anew.
_NEAR_MISS = 0.1
# A step must promise to lower the worst reflection by this share of the tolerance.
_LEAST_GAIN = 0.3
_MOST_QUICK_ROUNDS = 10
# The resistance falls faster with the depth of a notch than with that of a probe, whose power of n2 is 1.
_INSET_STEEPNESS = 1.5


@dataclass(frozen=True, eq=False)
class _State:
    """A solved case, as a circuit at the feed's contact. `modes` is set while the polarisation is tuned."""

    case: Case
    circuit: Resonator
    modes: DiagonalModes | None


class Solvers(NamedTuple):
    """`quick` solves a stand-in for the board. `rough` solves the board itself, and `real` does so in full.

    There is no `rough` where the stand-in is the board on a coarser mesh, and may well be right as it is.
    """

    quick: Solver
    rough: Solver | None
    real: Solver


class Rounds:
    """The stand-in and the board differ by nearly the same admittance for any nearby design.

    So one solve of the board corrects all later quick ones, and the board is solved again only to verify.
    """

    def __init__(
        self,
        goal: Goal,
        geometry: Geometry,
        solvers: Solvers,
        report: Reporter,
        *,
        series: bool,
        error: float,
        tolerance: float,
    ) -> None:
        self._goal, self._report = goal, report
        self._quick, self._rough, self._real = solvers
        self._series, self._error, self._tolerance = series, error, tolerance
        self._design = goal.case.design_frequency
        self._steepness = _INSET_STEEPNESS if geometry.is_inset else 1.0
        self._near = False
        self._correction: tuple[_State, _State] | None = None
        self._last_quick: dict[str, Result | LatticeResult] = {}
        self.geometry = geometry
        self.done: list[Round] = []
        self.law: Law
        self._first: Feed
        self._as_given: Targets

    def run(self, most_verifications: int) -> Verified:
        quick = self._settled(self._search())
        tried: list[Verified] = []
        if self._rough:
            self._correction = quick, self._state(quick.case, quick.case, self._rough, "correct", None)[0]
            quick = self._settled(quick)
        while True:
            expected = self._corrected(quick)
            predicted = self._predicted(expected, expected.circuit.feed, quick.case)
            real, result = self._state(quick.case, quick.case, self._real, "verify", predicted)
            verified = Verified(real.case, result, self.done[-1], real.circuit, settled=True)
            self._correction = quick, real
            is_as_predicted = (verified.round.miss or 0.0) <= self._tolerance and _is_circular(real)
            if is_as_predicted or self._next(real, _bar_if_met(result)) is None:
                return verified
            tried.append(replace(verified, settled=False))
            # With no rough solve, a first verification that misses has taken its place.
            if len(tried) == most_verifications + (self._rough is None):
                return min(tried, key=lambda each: each.round.worst_gamma)
            quick = self._settled(quick)

    def reference(self, model: Resonator) -> Resonator:
        """An error belongs to the reflections of the first fitted geometry, as in `match`."""
        if not self._error:
            return model
        first = Feed.from_n2(model.feed.length, self._first.n2) if self.geometry.is_circular else self._first
        return model.rebased(first)

    def as_built(self) -> Round:
        """The first round, corrected from the stand-in to the real board."""
        case, first = self._goal.case, self.done[0]
        circuit = self.law.anchored(self._goal.matched(self._as_given), first.feed, self._design)
        corrected = self._corrected(_State(case, circuit, None))
        return replace(first, solved=self._predicted(corrected, first.feed, case))

    def quick_circuit(self, case: Case, feed: Feed) -> Resonator:
        """The circuit of any case by a quick solve, as if `feed` were its own. It is no round of the design."""
        narrowed = self._goal.narrowed(case)
        result = self._last_quick.get(narrowed.text) or self._quick(narrowed, lambda _: None)
        return self.law.anchored(self._goal.matched(self._at_contact(result, case)), feed, self._design)

    def _search(self) -> _State:
        """Sweep the case, and step its length into its range and on until the resonance is in sight."""
        case, (shortest, longest), heading = self._goal.case, self.geometry.lengths, 0
        while True:
            feed, result = (
                self.geometry.feed_of(case),
                self._solve(self._goal.swept(case), self._quick, "search", None),
            )
            sweep = self._at_contact(result, case)
            if len(self.done) == 1:
                self._as_given = sweep
            resistance = sweep.impedance[:, sweep.central].real
            peak = int(np.nanargmax(resistance))
            step = (peak == len(resistance) - 1) - (peak == 0)
            step = 0 if step == -heading else step
            length = float(np.clip(feed.length * (1 + _BLIND_STEP) ** step, shortest, longest))
            if abs(length / feed.length - 1) < _LEAST_STEP:
                break
            case, heading = self.geometry.case_with(Feed.from_n2(length, feed.n2)), heading or step
        self.law, self._first = fit_law(sweep, feed, self._design, self.geometry), feed
        return self._read(case, result)

    def _settled(self, state: _State) -> _State:
        """Improve the design by quick solves until the corrected circuit has no more to offer."""
        for _ in range(_MOST_QUICK_ROUNDS):
            if (step := self._next(self._corrected(state))) is None:
                break
            case, feed = step
            predicted = self._predicted(state, feed, case)
            if self._needs_new_fit(feed):
                result = self._solve(self._goal.swept(case), self._quick, "search", predicted)
                own = self.geometry.feed_of(case)
                self.law = fit_law(self._at_contact(result, case), own, self._design, self.geometry)
                state = self._read(case, result)
            else:
                before = state
                state = self._state(case, self._goal.narrowed(case), self._quick, "correct", predicted)[0]
                if self.geometry.is_inset:
                    self._steepness = steepness(before.circuit, state.circuit) or self._steepness
            self._near = self._near or (self.done[-1].miss or 0.0) <= _NEAR_MISS
        self._near = True
        return state

    def _next(self, state: _State, doubt: float = 0.0) -> tuple[Case, Feed] | None:
        """A better case, and its feed as the circuit sees it; or None if none gains enough, or more than `doubt`."""
        model, start = self.reference(state.circuit), state.circuit.feed
        if self.geometry.is_circular:
            self.geometry = Geometry(state.case, None)
        if self._near:
            wanted = nearby_feed(model, self.law, self.geometry, start, self._error)
        else:
            wanted = best_feed(model, self.law, self.geometry, self._series, self._error)
        gain = model.worst_gamma(start, error=self._error) - model.worst_gamma(wanted, error=self._error)
        # The first step is always taken: it rounds the case's values, and replaces its series part.
        is_first = state.case is self._goal.case
        if gain <= max(_LEAST_GAIN * self._tolerance, doubt) and _is_circular(state) and not is_first:
            return None
        n2 = start.n2 * (wanted.n2 / start.n2) ** (1 / self._steepness)
        case = self.geometry.case_with(replace(wanted, inset=Feed.from_n2(wanted.length, n2).inset))
        feed = wanted if self.geometry.is_inset else self.geometry.feed_of(case)
        if state.modes and not _is_circular(state):
            case = reshaped(case, state.modes, self.geometry.decimals)
        return None if case.text == state.case.text else (case, feed)

    def _needs_new_fit(self, feed: Feed) -> bool:
        fitted = self.law.feed
        is_near = abs(feed.length / fitted.length - 1) <= _REFIT_STRETCH
        is_near = is_near and abs(math.log(feed.n2 / fitted.n2)) < math.log(_REFIT_N2)
        # The correction is an admittance in the present circuit, and would not hold in another.
        return not is_near and self._correction is None

    def _corrected(self, state: _State) -> _State:
        if self._correction is None:
            return state
        quick, real = self._correction
        modes = (
            state.modes.moved(quick.modes, real.modes) if state.modes and quick.modes and real.modes else None
        )
        return _State(state.case, moved(state.circuit, quick.circuit, real.circuit), modes)

    def _predicted(self, state: _State, feed: Feed, case: Case) -> Array:
        return state.circuit.reflection(feed) * round_trip(case, self._goal.frequencies)[:, None]

    def _state(
        self, case: Case, solved: Case, solver: Solver, purpose: str, predicted: Array | None
    ) -> tuple[_State, Result | LatticeResult]:
        """`solved` is `case` at the frequencies that this round needs."""
        result = self._solve(solved, solver, purpose, predicted)
        return self._read(case, result), result

    def _read(self, case: Case, result: Result | LatticeResult) -> _State:
        targets = self._goal.matched(self._at_contact(result, case))
        circuit = self.law.anchored(targets, self.geometry.feed_of(case), self._design)
        return _State(case, circuit, modes_of(result) if self.geometry.is_circular else None)

    def _at_contact(self, result: Result | LatticeResult, case: Case) -> Targets:
        at_port = self._goal.sweep(result)
        return self._goal.divided(at_port, round_trip(case, at_port.frequency))

    def _solve(
        self, case: Case, solver: Solver, purpose: str, predicted: Array | None
    ) -> Result | LatticeResult:
        label = f"Solve {len(self.done) + 1}, {'quick' if solver is self._quick else 'on the board'}, to {purpose}"
        result = solver(case, self._report.relay(label))
        if solver is self._quick:
            self._last_quick = {case.text: result}
        facts, solved = result.summary, self._goal.matched(self._goal.sweep(result)).reflection
        feed = self.geometry.feed_of(case)
        this = Round(
            purpose,
            facts["accuracy"],
            feed,
            predicted,
            solved,
            facts["seconds"],
            result.converged,
            facts["method"],
        )
        self.done.append(this)
        miss = "" if this.miss is None else f", {this.miss:.4f} from the prediction"
        self._report(f"{label}: worst reflection {this.worst_gamma:.4f}{miss}")
        return result


def _bar_if_met(result: Result | LatticeResult) -> float:
    """The error bar of a solve that met its tolerance; no smaller gain could be verified. Otherwise zero."""
    stated = result.summary.get("mesh_error") or {}
    return stated["at_design_frequency"] if stated.get("tolerance_met") else 0.0


def _is_circular(state: _State) -> bool:
    """Or has no need to be."""
    return state.modes is None or state.modes.fault <= CIRCULAR_ENOUGH
