"""How S on another mesh differs: by a shift in frequency, which is most of it, and by a rest.

A shift is the same all over one resonance, so one frequency on each resonance tells it for the whole band.
There an error in the feed's reactance looks like a shift too, so one more frequency lies far from any resonance.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.sweep import split_band
from patchmom.solving.accuracy.locus import NUDGE, Locus, largest

# A resonance counts if S moves at least this share as fast there as at the sharpest one; the skirt of one
# beyond the band needs the second share.
_LEAST_PEAK, _LEAST_SKIRT = 0.2, 0.5
# A frequency tells of a resonance if S moves at least this share as fast there as at its peak.
_LEAST_TELLING = 0.7
# Where S moves less than this share as fast as anywhere, it is far from any resonance.
_QUIET = 0.3
_MOST_PEAKS_A_BAND = 4
_FITTING_STEPS, _LARGEST_SHIFT = 6, 0.05
_FAR_ROUND = 0.3
_TRIAL_SHIFTS = np.outer([1, -1], np.geomspace(1e-4, _LARGEST_SHIFT, 20)).ravel()
# Where S moves more slowly than this, no shift can be told from the rest.
_LEAST_SPEED = 0.5


@dataclass(frozen=True, eq=False)
class Difference:
    """The other mesh has at the frequency f (1 + shift) what this one has at f, and a rest besides.

    `shift` and `rest`, a size, are shaped (frequency, angle). `whole_rest` is shaped like S, and is known only if
    the other mesh was solved at every frequency.
    """

    shift: Array
    rest: Array
    whole_rest: Array | None


def telling_rows(locus: Locus, *, with_quiet: bool = True) -> Array:
    """The numbers of the few frequencies at which another mesh should be solved."""
    if not locus.is_resolved:
        return np.arange(len(locus.frequencies))
    speeds = locus.speeds
    usable = ~locus.is_singular.any(axis=1)
    bands = np.cumsum([0, *map(len, split_band(locus.frequencies))])
    # Each row marks the frequencies that tell of one resonance.
    untold = np.array([span for curve in speeds.T for span in _peak_spans(curve, speeds.max())])
    strength = (speeds / np.maximum(speeds.max(axis=0), _LEAST_SPEED)).mean(axis=1)
    # One more than any count of resonances is needed to outweigh a singular point.
    merit = strength / 2 - (len(untold) + 1) * ~usable
    rows: list[int] = []
    while len(untold) and len(rows) < _MOST_PEAKS_A_BAND * (len(bands) - 1):
        rows.append(int((untold.sum(axis=0) + merit).argmax()))
        untold = untold[~untold[:, rows[-1]]]
    for start, stop in pairwise(bands):
        if not any(start <= row < stop for row in rows):
            rows.append(start + int(merit[start:stop].argmax()))
    activity = _activity(locus)
    if with_quiet and activity[rows].min() > _QUIET > activity[usable].min(initial=1):
        rows.append(int((activity + ~usable).argmin()))
    return np.unique(rows)


def _activity(locus: Locus) -> Array:
    """At each frequency, how fast S moves beside its fastest."""
    speeds = locus.speeds.max(axis=1)
    return speeds / max(speeds.max(), _LEAST_SPEED)


def _peak_spans(speeds: Array, fastest: float) -> list[Array]:
    """For each peak, a mask of the frequencies on its upper slopes."""
    padded = np.r_[-1, speeds, -1]
    least = fastest * np.r_[_LEAST_SKIRT, np.full(len(speeds) - 2, _LEAST_PEAK), _LEAST_SKIRT]
    spans = []
    for peak in np.flatnonzero((speeds > padded[:-2]) & (speeds >= padded[2:]) & (speeds >= least)):
        span = np.zeros(len(speeds), bool)
        for way in (-1, 1):
            row = peak
            while 0 <= row < len(speeds) and _LEAST_TELLING <= speeds[row] / max(speeds[peak], 1e-12) <= 1:
                span[row] = True
                row += way
        span[peak] = True
        spans.append(span)
    return spans


def difference(own: Locus, other: Locus) -> Difference:
    """`other` has some or all of the frequencies of `own`."""
    rows = np.searchsorted(own.frequencies, other.frequencies)
    is_whole = len(rows) == len(own.frequencies)
    if not own.is_resolved:
        assert is_whole
        rests = np.nan_to_num(other.s - own.s)
        return Difference(np.zeros(own.s.shape[:2]), largest(rests), rests)

    fitted = telling_rows(own) if is_whole else np.arange(len(rows))
    activity = _activity(own)
    # A weak resonance is not the quietest place, and keeps its own shift.
    is_quiet = activity[rows] < min(_QUIET, 2 * activity.min(), activity[rows[fitted]].max())
    fitted = fitted[~is_quiet[fitted]]
    shifts = _fitted_shifts(own, rows[fitted], other.s[fitted])
    trust = (own.speeds[rows[fitted]] ** 2 + _LEAST_SPEED**2) * ~other.is_singular[fitted]
    shift = _spread(own.frequencies, rows[fitted], shifts, trust)
    pieces = own.in_pieces(np.arange(len(rows)))
    rests = np.concatenate([other.s[each] - own.moved(rows[each], -shift[rows[each]]) for each in pieces])
    rests = np.nan_to_num(rests, copy=False)
    if is_whole:
        return Difference(shift, largest(rests), rests)
    sizes, solved = largest(rests), 1.0 * ~other.is_singular
    rest = _spread(own.frequencies, rows[fitted], sizes[fitted], solved[fitted])
    if is_quiet.any():
        # The rest on a resonance fades with it, and gives way to that between them.
        speeds = _spread(own.frequencies, rows[fitted], own.speeds[rows[fitted]], solved[fitted])
        resonant = np.minimum(own.speeds / np.maximum(speeds, _LEAST_SPEED), 1)
        quiet = _spread(own.frequencies, rows[is_quiet], sizes[is_quiet], solved[is_quiet])
        rest = resonant * rest + (1 - resonant) * quiet
    return Difference(shift, rest, None)


def _fitted_shifts(own: Locus, rows: Array, other: Array) -> Array:
    """At each point, the shift that brings S nearest to the other mesh's, by damped Gauss-Newton steps."""
    shifts = _first_shifts(own, rows, other)
    for _ in range(_FITTING_STEPS):
        here = own.moved(rows, -shifts)
        slope = (own.moved(rows, -shifts - NUDGE) - here) / NUDGE
        along = (slope.conj() * np.nan_to_num(other - here)).real.sum(axis=(2, 3))
        shifts += along / ((abs(slope) ** 2).sum(axis=(2, 3)) + _LEAST_SPEED**2)
        shifts = np.clip(shifts, -_LARGEST_SHIFT, _LARGEST_SHIFT)
    return shifts


def _first_shifts(own: Locus, rows: Array, other: Array) -> Array:
    """Zero; but where S has gone far round its loop, and a step might go the wrong way, the best of many."""

    def miss(shift: float) -> Array:
        return largest(np.nan_to_num(other - own.moved(rows, np.full(other.shape[:2], -shift))))

    is_far = miss(0) > _FAR_ROUND
    if not is_far.any():
        return np.zeros(is_far.shape)
    best = np.argmin([miss(shift) for shift in _TRIAL_SHIFTS], axis=0)
    return is_far * _TRIAL_SHIFTS[best]


def _spread(frequencies: Array, rows: Array, values: Array, trust: Array) -> Array:
    """Values (row, angle) carried over the band: each frequency takes most from the nearest and most trusted."""
    nearness = 1 / ((frequencies[:, None] / frequencies[rows] - 1) ** 2 + 1e-16)
    return nearness @ (trust * values) / np.maximum(nearness @ trust, 1e-300)
