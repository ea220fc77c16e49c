"""Structures for the study in `errors.py` that nobody picked: each family's sizes and materials are drawn at random."""

import contextlib
import math

import numpy as np
from error_cases import Structure, band, board, feed, mirrored, mm, polygon, track

import patchmom

PERMITTIVITIES = (2.2, 2.55, 3.0, 3.66, 4.4, 6.15, 10.2, 15.0, 21.0)
LAYERED_TRUTH, FINITE_TRUTH = 8, 5
COARSE = ("draft", "normal")
MOST_DRAWS = 30
TUNING_SEEDS, HELD_OUT_SEEDS = tuple(range(1, 10)), (10, 11, 12, 13)


class Dice:
    """One frequency in GHz and one substrate. `half` is half a wavelength in it, in mm."""

    def __init__(self, random, densest=math.inf):
        self._random = random
        self.frequency = round(self.between(0.9, 60), 2)
        self.permittivity = float(random.choice([each for each in PERMITTIVITIES if each <= densest]))
        self.half = 149.9 / self.frequency / math.sqrt(self.permittivity)
        self.height = self.share(0.02, 0.13)
        self.substrate = self.permittivity, round(self.between(2e-4, 0.02), 4), self.height

    def between(self, low, high):
        return math.exp(self._random.uniform(math.log(low), math.log(high)))

    def share(self, low, high):
        return round(self.half * self.between(low, high), 4)

    def patch(self, **choices):
        """As `patchmom new` sizes it, and then a little wider or narrower."""
        case = patchmom.new(
            self.frequency * 1e9,
            self.permittivity,
            self.height / 1e3,
            loss_tangent=self.substrate[1],
            **choices,
        )
        values = {"frequency.points": 61, "metal.edges": "thin", "solve": None}
        if "polarisation" not in choices:
            width = np.ptp(case.element.patches[0].outline.corners, axis=0)[0]
            values["patch.width"] = f"{1e3 * width * self.between(0.8, 1.05):.5g} mm"
        return case.with_values(values)

    def probe(self, y):
        return [feed("probe", 0, y, radius=f"{self.share(0.01, 0.025)} mm")]

    def band(self, half_width):
        return band(self.frequency, half_width, 161)


def endless(dice, **choices):
    return dice.patch(**choices).with_values({"board.size": "infinite"})


def inset(dice):
    line = {"line.feed": "sheet", "line.length": f"{dice.share(0.3, 0.8)} mm"}
    return dice.patch(feed="inset").with_values({"board.size": "infinite"} | line)


def cell(dice, kind="probe"):
    case = dice.patch(feed=kind, scan_deg=round(dice.between(30, 60)))
    return case.with_values({"scan": {"theta": [0, round(dice.between(20, 50))], "phi": [90]}})


def disc(dice):
    radius = round(0.586 * dice.half - 0.55 * dice.height, 4)
    copper = [{"layer": 1, "radius": f"{radius} mm"}]
    return board(dice.band(0.06), dice.substrate, copper, dice.probe(-radius * dice.between(0.2, 0.4)))


def triangle(dice):
    side = 4 / 3 * dice.half - dice.height / 2
    copper = [polygon((-side / 2, 0), (side / 2, 0), (0, side * math.sqrt(0.75)))]
    return board(dice.band(0.07), dice.substrate, copper, dice.probe(side * dice.between(0.15, 0.22)))


def notched(dice):
    """An E-shaped patch."""
    x, y, slit = dice.share(0.6, 0.8), dice.half / 2, dice.share(0.04, 0.09)
    at, end = dice.share(0.12, 0.2), dice.share(0.05, 0.3)
    copper = [mirrored((at, -y), (at, end), (at + slit, end), (at + slit, -y), (x, -y), (x, y))]
    return board(dice.band(0.15), dice.substrate, copper, dice.probe(-dice.share(0.2, 0.35)))


def shorted(dice):
    length, width = dice.half / 2, dice.share(0.4, 0.7)
    radius = f"{dice.share(0.012, 0.02)} mm"
    pins = [{"position": mm(width * x, 0.05 * dice.half), "radius": radius} for x in (-0.3, 0, 0.3)]
    copper = [mirrored((width / 2, 0), (width / 2, length))]
    return board(dice.band(0.2), dice.substrate, copper, dice.probe(dice.share(0.14, 0.2)), via=pins)


def dipole(dice):
    arm = dice.half * math.sqrt(2 * dice.permittivity / (dice.permittivity + 1)) / 2
    substrate = (*dice.substrate[:2], dice.share(0.25, 0.4))
    copper = [track(dice.share(0.05, 0.15), (0, -arm), (0, arm))]
    return board(dice.band(0.2), substrate, copper, [feed("gap", 0, 0)])


def resonator(dice):
    """A half-wave track between two that are coupled to it."""
    width, length = dice.share(0.05, 0.1), 1.17 * dice.half
    pitch = round(width + dice.height * dice.between(0.2, 0.8), 4)
    copper = [
        track(width, (-length / 2, 0), (length / 2, 0)),
        track(width, (-0.7 * length, pitch), (-0.05 * length, pitch)),
        track(width, (0.05 * length, -pitch), (0.7 * length, -pitch)),
    ]
    ends = [feed("sheet", -0.7 * length, pitch), feed("sheet", 0.7 * length, -pitch)]
    return board(dice.band(0.12), dice.substrate, copper, ends)


def bent_line(dice):
    width, arm = round(dice.height * dice.between(1, 3), 4), dice.share(0.7, 1.2)
    copper = [track(width, (-arm, 0), (0, 0), (0, arm))]
    ends = [feed("line", -arm, 0), feed("line", 0, arm)]
    return board(band(dice.frequency, 0.1, 21), dice.substrate, copper, ends)


def line_fed(dice):
    line = {"line.feed": "line", "line.length": f"{dice.share(0.6, 1)} mm"}
    return dice.patch(feed="inset").with_values({"board.size": "infinite"} | line)


def slotted(dice):
    width, length = dice.share(1, 1.4), dice.share(0.8, 0.9)
    slot = {"width": f"{width * dice.between(0.3, 0.6):.4g} mm", "length": f"{dice.share(0.03, 0.08)} mm"}
    slot["centre"] = mm(0, dice.share(0.05, 0.2))
    copper = [{"layer": 1, "width": f"{width} mm", "length": f"{length} mm", "slot": [slot]}]
    return board(dice.band(0.15), dice.substrate, copper, dice.probe(-dice.share(0.12, 0.2)))


def pair(dice):
    pitch = dice.half * math.sqrt(dice.permittivity) * dice.between(1.05, 1.4)
    count = [[2, 1], [1, 2]][dice.between(0.5, 2) > 1]
    return endless(dice, feed="probe").with_values({"array": {"count": count, "pitch": mm(pitch, pitch)}})


def stub(dice):
    """A quarter-wave stub on a track."""
    width, arm = round(dice.height * dice.between(0.6, 2.5), 4), dice.share(0.4, 0.8)
    copper = [track(width, (-arm, 0), (arm, 0)), track(dice.share(0.03, 0.15), (0, 0), (0, 0.6 * dice.half))]
    return board(dice.band(0.3), dice.substrate, copper, [feed("sheet", -arm, 0), feed("sheet", arm, 0)])


def small_board(dice, kind):
    case = dice.patch(feed=kind).with_values({"board.size": mm(dice.share(1.8, 2.4), dice.share(1.7, 2.2))})
    return case.with_values({"line.feed": "sheet"}) if kind == "inset" else case


def monopole(dice):
    quarter = dice.half * math.sqrt(dice.permittivity) / 2 * 0.72
    x, y = round(quarter * dice.between(0.5, 0.8), 4), round(1.15 * quarter, 4)
    height = round(quarter * dice.between(0.03, 0.08), 4)
    arm = quarter * dice.between(0.1, 0.25)
    copper = [
        mirrored((height, -y), (height, 0), (arm, 0), (arm, 0.9 * quarter)),
        mirrored((x, -y), (x, -0.08 * quarter)) | {"layer": 0},
    ]
    substrate = (*dice.substrate[:2], height)
    return board(band(dice.frequency, 0.2), substrate, copper, [feed("sheet", 0, -y)], mm(2 * x, 2 * y))


# The builder, the densest substrate, and what else its Structure needs.
FINITE = {"truth": FINITE_TRUTH, "accuracies": COARSE}
FAMILIES = {
    "probe patch": (lambda dice: endless(dice, feed="probe"), 21, {}),
    "coax patch": (lambda dice: endless(dice, feed="coax"), 21, {}),
    "circular patch": (lambda dice: endless(dice, feed="probe", polarisation="rhcp"), 11, {}),
    "inset patch": (inset, 11, {"truth": 7}),
    "disc": (disc, 21, {}),
    "triangle": (triangle, 21, {}),
    "notched patch": (notched, 7, {"truth": 7}),
    "shorted patch": (shorted, 11, {"truth": 7}),
    "dipole": (dipole, 7, {}),
    "resonator": (resonator, 21, {"truth": 7}),
    "bent line": (bent_line, 11, {"truth": 5, "accuracies": COARSE}),
    "probe cell": (cell, 21, {}),
    "other probe cell": (cell, 21, {}),
    "coax cell": (lambda dice: cell(dice, "coax"), 11, {"truth": 7}),
    "macro cell": (cell, 7, {"method": "macro", "truth_method": "layered", "accuracies": COARSE}),
    "dense macro cell": (cell, 21, {"method": "macro", "truth_method": "layered", "accuracies": COARSE}),
    "probe board": (lambda dice: small_board(dice, "probe"), 21, FINITE),
    "coax board": (lambda dice: small_board(dice, "coax"), 11, FINITE),
    "inset board": (lambda dice: small_board(dice, "inset"), 7, FINITE),
    "monopole": (monopole, 5, FINITE),
    "line-fed patch": (line_fed, 7, {"truth": 6, "accuracies": COARSE}),
    "slotted patch": (slotted, 11, {"truth": 7}),
    "pair": (pair, 11, {"truth": 7}),
    "stub": (stub, 11, {"truth": 7}),
}


def drawn_structures(seed):
    """One of each family. What cannot be built is drawn again."""
    found = {}
    for number, (name, (build, densest, options)) in enumerate(FAMILIES.items()):
        random = np.random.default_rng([seed, number])
        case = first_buildable(build, [Dice(random, densest) for _ in range(MOST_DRAWS)])
        found[f"{name} {seed}"] = Structure(
            case, **({"truth": LAYERED_TRUTH, "held_out": seed in HELD_OUT_SEEDS} | options)
        )
    return found


def first_buildable(build, draws):
    for dice in draws[:-1]:
        with contextlib.suppress(patchmom.InputError):
            return build(dice)
    return build(draws[-1])
