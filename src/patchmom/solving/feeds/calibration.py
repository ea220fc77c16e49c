"""The fixtures of a case's feeds. That of a line is measured, by solving a standard with the case's own engine."""

from __future__ import annotations

import math

import shapely

from patchmom.case import Case
from patchmom.case.messages import mm
from patchmom.core.errors import ConvergenceError
from patchmom.mesh.printed.geometry import Post, Strip
from patchmom.runtime.notes import warn
from patchmom.solving.feeds.coax import connector
from patchmom.solving.feeds.fixtures import Fixtures, Stage
from patchmom.solving.feeds.lines import MeasuredLine
from patchmom.solving.feeds.run_on import RunOn
from patchmom.solving.feeds.standards import Launch, copper_round, launch_of, standard
from patchmom.solving.finite import FiniteRun
from patchmom.solving.model import Model
from patchmom.solving.planning import plan, refuse_unless_it_fits
from patchmom.solving.progress import Reporter

# A launch that strays by more than this share of the power draws a warning. It couples to an antenna by up to about
# this times the root of that share, unless it has the gaps of a run-on.
_MOST_STRAY, _COUPLING = 0.02, 0.35
# In the middle of a board no connector stands for that coupling, so more than this is warned of.
_MOST_COUPLING = 0.03
# Copper within this many heights of a track changes its impedance by a per cent or so.
_CLEAR_HEIGHTS = 1.5


def fixtures_of(model: Model, method: str, memory: float | None, report: Reporter) -> Fixtures:
    case, stages = model.case, []
    lines: dict[Launch, MeasuredLine] = {}
    run_ons = {own.feed: own for own in model.run_ons}
    meshed = model.meshed_case
    launched = meshed.element.ports if meshed.element else []
    for feed, at_launch in zip(case.element.ports if case.element else (), launched, strict=False):
        own: list[Stage] = []
        # The layered engine holds the modes of a coax itself.
        if isinstance(feed, Post) and feed.kind == "coax" and method != "layered":
            own = [connector(feed)]
        elif isinstance(feed, Strip) and feed.kind == "line":
            assert isinstance(at_launch, Strip)
            launch = launch_of(meshed, at_launch)
            if launch not in lines:
                report(f"Calibrating the line of port {feed.port}")
                lines[launch] = _measure(model, launch, method == "layered", memory)
            run_on = run_ons.get(feed, RunOn(feed))
            _warn_of_radiation(case, run_on, launch, lines[launch])
            _warn_unless_plain(case, feed, launch)
            own = lines[launch].stages(run_on)
        stages.append(own)
    return Fixtures(stages, case.port_impedance, case.series)


def _measure(model: Model, launch: Launch, endless: bool, memory: float | None) -> MeasuredLine:
    case, length = standard(
        model.case, launch, (model.frequencies[0], model.frequencies[-1]), endless=endless
    )
    own = Model(case, model.accuracy)
    planned = plan(own, "layered" if endless else "iterative", memory)
    refuse_unless_it_fits(planned)
    result = FiniteRun(own, planned, Reporter(None), None, Fixtures([], case.port_impedance, None)).run()
    if not result.converged:
        raise ConvergenceError("the calibration of a line feed did not converge; a sheet feed needs none")
    return MeasuredLine.measured(result, length, launch.height)


def _warn_of_radiation(case: Case, run_on: RunOn, launch: Launch, line: MeasuredLine) -> None:
    stray, port = line.at(case.frequencies.max()).stray, run_on.feed.port
    coupling = _COUPLING * math.sqrt(stray)
    if stray > _MOST_STRAY and run_on.gaps:
        warn(f"port {port}: this track is so high for the frequency that S may be off by 0.01 or more")
    elif stray > _MOST_STRAY:
        warn(
            f"port {port}: the launch of this line radiates about {stray:.0%} of the power, which de-embedding "
            f"leaves in S and in the patterns; the track is high for this frequency, or its ground is narrow"
        )
    elif coupling > _MOST_COUPLING and launch.behind and not (run_on.gaps or launch.is_covered):
        warn(
            f"port {port}: this track has no room to run on behind its feed, so its end couples to the antenna "
            f"through the air, by up to about {coupling:.2f} in S"
        )


def _warn_unless_plain(case: Case, feed: Strip, launch: Launch) -> None:
    if feed.reference <= 0:
        return
    margin = _CLEAR_HEIGHTS * launch.height
    half = feed.width / 2
    copper = copper_round(case, feed, 2 * (feed.reference + half + margin))
    track = shapely.box(-half, 0, half, feed.reference)
    strip = shapely.box(-half - margin, 0, half + margin, feed.reference)
    odd = (
        copper[feed.level]
        .intersection(strip)
        .symmetric_difference(track)
        .union(track.difference(copper[feed.base]))
    )
    if odd.area > feed.width * margin / 2:
        warn(
            f"port {feed.port}: the reference plane is moved along a plain track {mm(feed.width)} wide, but over "
            f"those {mm(feed.reference)} the track changes, loses its ground or has copper close beside it"
        )
