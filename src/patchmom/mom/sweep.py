"""The adaptive frequency sweep.

Solutions at a few frequencies are joined by minimal rational interpolation (Pradovera, SIAM J. Numer. Anal. 58,
2020): one denominator serves S and every current. Each new frequency is first predicted, then solved, and the
sweep ends when that prediction was right.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import Array

# The ratio of the highest to the lowest frequency that one macro basis serves, and one whole mesh's preconditioner.
WIDEST_BAND, WIDEST_WHOLE_BAND = 1.35, 1.7
_LEAST_SAMPLES = 4
# The radiating currents may be off by this many times the tolerance on S, relative to their size.
_CURRENT_SLACK = 3
# The last sample may change S anywhere in the band by this many times the tolerance.
_CHANGE_SLACK = 2

# Gets S, and gives the incident waves whose currents are to be kept.
Shown = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Sample:
    """One solved frequency, for one watt incident at each port in turn.

    `coefficients` (coefficient, port) belong to the solver's emitters. `error` is its estimate for S.
    At the design frequency, `losses` holds Hermitian forms (sink, port, port) and `currents` the surface current
    density (triangle, corner, 3) for the drive that is shown.
    """

    frequency: float
    s: Array
    coefficients: Array
    error: float
    converged: bool
    products: int = 0
    losses: Array | None = None
    currents: Array | None = None


@dataclass(frozen=True, eq=False)
class Sweep:
    """Anything linear in the solution is `blend` (frequency, sample) times its values at the samples.

    `error` is what the last prediction missed in S, or 0 where every frequency was solved.
    """

    frequencies: Array
    samples: list[Sample]
    blend: Array
    error: float

    @property
    def s(self) -> Array:
        return np.tensordot(self.blend, [sample.s for sample in self.samples], 1)


def split_band(frequencies: Array, widest: float = WIDEST_BAND) -> list[Array]:
    """Rising frequencies in the fewest groups of equal ratio that are no wider than `widest`."""
    position = np.log(frequencies / frequencies[0])
    count = max(1, int(np.ceil(position[-1] / np.log(widest))))
    group = np.minimum((position * count / max(position[-1], 1e-300)).astype(int), count - 1)
    return [frequencies[group == number] for number in np.unique(group)]


def sweep(
    frequencies: Array,
    first: float,
    solve: Callable[[float, dict[float, complex]], Sample],
    tolerance: float,
    report: Callable[[int, int], None] = lambda done, expected: None,
) -> Sweep:
    """Start at the frequency nearest `first`. `solve` also gets the blend of earlier samples that predicts it."""
    samples: list[Sample] = []
    solved: list[int] = []
    following, error, errors = int(abs(frequencies - first).argmin()), 0.0, [1.0]
    blend = np.zeros((len(frequencies), 0), complex)
    while True:
        guess = blend[following]
        sample = solve(
            float(frequencies[following]), {each.frequency: w for each, w in zip(samples, guess, strict=True)}
        )
        error, current_error = _misses(samples, guess, sample)
        samples.append(sample)
        solved.append(following)
        errors.append(max(error, current_error / _CURRENT_SLACK))
        before, (blend, doubt) = blend, _interpolate(frequencies, solved, samples)
        # One good prediction can be luck, so the new sample must also have changed little elsewhere.
        errors[-1] = max(errors[-1], _largest_change(before, blend, samples) / _CHANGE_SLACK)
        if len(solved) == len(frequencies):
            return Sweep(frequencies, samples, blend, 0.0)
        if len(samples) >= _LEAST_SAMPLES and errors[-1] < tolerance:
            return Sweep(frequencies, samples, blend, error)
        report(len(samples), min(len(frequencies), len(samples) + _steps_left(errors, tolerance)))
        ends = [end for end in (0, len(frequencies) - 1) if end not in solved]
        following = ends[0] if ends else int(doubt.argmax())


def _misses(samples: Sequence[Sample], guess: Array, sample: Sample) -> tuple[float, float]:
    s, coefficients = -sample.s, -sample.coefficients
    for weight, each in zip(guess, samples, strict=True):
        s, coefficients = s + weight * each.s, coefficients + weight * each.coefficients
    return float(abs(s).max()), float(np.linalg.norm(coefficients) / np.linalg.norm(sample.coefficients))


def _largest_change(before: Array, after: Array, samples: Sequence[Sample]) -> float:
    """Of the reflections, between two blends, of which the first lacks the last sample."""
    change = after - np.pad(before, ((0, 0), (0, 1)))
    return float(abs(change @ [np.diag(sample.s) for sample in samples]).max())


def _interpolate(frequencies: Array, solved: list[int], samples: Sequence[Sample]) -> tuple[Array, Array]:
    """The blend, and how doubtful it is at each frequency: the reciprocal of its denominator."""
    ports = len(samples[0].s)
    scale = np.sqrt(ports) / np.linalg.norm(samples[0].coefficients)
    # A few fixed mixtures of the ports show the same poles as all of them.
    mix = np.linalg.qr(np.random.default_rng(0).standard_normal((ports, min(ports, 8))))[0]
    features = np.array([(np.r_[each.s, scale * each.coefficients] @ mix).ravel() for each in samples]).T
    weights = np.linalg.svd(np.linalg.qr(features, mode="r"))[2][-1].conj()
    others = np.setdiff1d(np.arange(len(frequencies)), solved)
    terms = (
        weights
        / (frequencies[others, None] / frequencies[solved] - 1)
        / (frequencies[solved] / frequencies[0])
    )
    blend, doubt = np.zeros((len(frequencies), len(solved)), complex), np.zeros(len(frequencies))
    blend[solved, np.arange(len(solved))] = 1
    blend[others], doubt[others] = terms / terms.sum(axis=1, keepdims=True), 1 / abs(terms.sum(axis=1))
    return blend, doubt


def _steps_left(errors: Sequence[float], tolerance: float) -> int:
    gain = np.clip(errors[-2] / max(errors[-1], 1e-12), 3, 30)
    return max(1, int(np.ceil(np.log(max(errors[-1], tolerance) / tolerance) / np.log(gain))))
