"""The paper's conclusions, each put to a stated test. No verdict is fixed here: the numbers decide it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from patchmom.paper.formulas import MATCHED_DB, Values, amplitude_db
from patchmom.paper.gaps import CellGap, LineGap
from patchmom.paper.printed import printed
from patchmom.paper.tables import Table
from patchmom.validation.reference import DIRECTIVITY_ERROR_DB, REFLECTION_ERROR

# How near a predicted bandwidth has to come.
_BAND_SHARE = 0.1
_GIB = 2**30


@dataclass(frozen=True)
class Claim:
    """`test` is what the claim had to meet, and `evidence` what was found."""

    statement: str
    holds: bool
    test: str
    evidence: str


def arithmetic_claims(tables: Sequence[Table], recomputed: Values) -> Iterator[Claim]:
    rows = {row.key: row for table in tables for row in table.rows if row.follows is not None}
    accepted = rows.pop("line_accepted")
    wrong = [row.label for row in rows.values() if not row.follows]
    yield Claim(
        "The closed forms, designs and power budgets follow from the printed inputs",
        not wrong,
        "To the last printed digit, plus 0.1 % for rounded inputs",
        f"{len(rows) - len(wrong)} of {len(rows)} numbers do"
        + (f"; not {'; '.join(wrong)}" if wrong else ""),
    )
    yield Claim(
        f"A port accepts {accepted.text} of the power across its −10 dB band",
        bool(accepted.follows),
        "The same",
        f"At the edges of that band it accepts {recomputed['line_accepted']:.2f}",
    )
    bar = printed("gamma_perturbed")
    yield Claim(
        f"An error of {printed('cell_residual')} in the cell leaves the minimax no worse than {bar:.3f}",
        bool(recomputed["held_gamma"] <= bar + 1e-3),
        "For the design that would be built",
        f"That design reaches {recomputed['held_gamma']:.3f}. The printed figure, recomputed as "
        f"{recomputed['gamma_perturbed']:.3f}, gives all angles one error and designs afresh for it",
    )


def line_claims(ours: Values, theirs: Values, gap: LineGap, patterns: Values) -> Iterator[Claim]:
    """`theirs` is the openEMS column. `gap` and `patterns` are our line with the paper's port and tuning."""

    def both(key: str, form: str, unit: str = "") -> str:
        return f"{ours[key]:{form}}{unit} solved and {theirs[key]:{form}}{unit} by openEMS"

    def near(key: str, allowed: float) -> bool:
        return bool(abs(ours[key] - printed(key)) <= allowed)

    moved = "With the fitted reactance and shift ours becomes"
    yield Claim(
        "The line passes a −10 dB test port by port, and fails it with all ports driven",
        bool(max(ours["s8_8"], ours["s1_1"]) < MATCHED_DB < ours["rms_db_9350"]),
        "At broadside and 9.35 GHz",
        f"S(8,8) is {both('s8_8', '.1f', ' dB')}; the active rms is {both('rms_db_9350', '.1f', ' dB')}",
    )
    yield Claim(
        f"The rms reflection at broadside is {printed('gamma_0'):.3f}",
        near("gamma_0", printed("error_gamma_0")),
        f"Within its own ±{printed('error_gamma_0')}",
        f"It is {both('gamma_0', '.3f')}. {moved} {gap.checks['gamma_0'][-1]:.3f}",
    )
    yield Claim(
        f"S(8,8) is {printed('s8_8')} dB, so that driving all ports returns {printed('returned_ratio')} "
        "times the power",
        near("gamma_passive", REFLECTION_ERROR),
        f"|S(8,8)| within {REFLECTION_ERROR}",
        f"The factor is {both('returned_ratio', '.1f')}, and S(8,8) is {both('s8_8', '.1f', ' dB')}. "
        f"{moved} {gap.checks['s8_8'][-1]:.1f} dB",
    )
    slack = printed("phase_apart") + math.degrees(REFLECTION_ERROR / 10 ** (ours["s1_1"] / 20))
    yield Claim(
        f"S(1,1) and S(1,2) are in phase, to {printed('phase_apart')}°",
        bool(abs(ours["phase_apart"]) <= slack),
        f"Within {slack:.0f}°, which allows {REFLECTION_ERROR} in S(1,1)",
        f"They are apart by {both('phase_apart', '.0f', '°')}. {moved} {gap.checks['phase_apart'][-1]:.0f}°",
    )
    yield Claim(
        "Broadside is the line's worst-matched angle",
        bool(ours["worst_angle"] == 0),
        "From 0° to 60°",
        f"The worst angle is {both('worst_angle', '.0f', '°')}. At 60° the rms reflection is "
        f"{both('gamma_60', '.3f')}, against {printed('gamma_60'):.3f}. {moved} "
        f"{gap.checks['gamma_60'][-1]:.3f}",
    )
    yield Claim(
        "The interior element's pattern dips at broadside",
        bool(ours["deficit_8"] > DIRECTIVITY_ERROR_DB),
        f"By more than {DIRECTIVITY_ERROR_DB} dB",
        f"It dips by {both('deficit_8', '.2f', ' dB')}, against {printed('deficit_8')} dB. {moved} "
        f"{patterns['peak_8'] - patterns['broadside_8']:.2f} dB",
    )
    yield Claim(
        f"Steered to 60°, the line gains {printed('beam_peak_60')} dB",
        near("beam_peak_60", printed("error_lent_peak_60")),
        f"Within its own ±{printed('error_lent_peak_60')} dB",
        f"The change is {both('beam_peak_60', '+.2f', ' dB')}. {moved} {patterns['beam_peak_60']:+.2f} dB",
    )
    yield Claim(
        "Probe position and length alone can match the line",
        bool(ours["margin"] > 0),
        "Rp above Z0 + Xp²/Z0",
        f"The margin is {both('margin', '.1f', ' Ω')}; the circuit's residual is "
        f"{both('fit_residual', '.2f', ' Ω')}",
    )
    yield Claim(
        f"The paper's design for the line matches it over {printed('line_band') / 1e6:.0f} MHz",
        amplitude_db(ours["resolved_line_gamma"]) < MATCHED_DB
        and bool(abs(ours["resolved_line_band"] / printed("line_band") - 1) <= _BAND_SHARE),
        f"Port 8 below −10 dB at 9.35 GHz, and the band within {100 * _BAND_SHARE:.0f} %",
        f"Solved, port 8 reflects {ours['resolved_line_gamma']:.3f} where 0 is predicted, and is below −10 "
        f"dB over {ours['resolved_line_band'] / 1e6:.0f} MHz; all ports are over "
        f"{ours['resolved_line_all_band'] / 1e6:.0f} MHz",
    )


def cell_claims(ours: Values, gap: CellGap) -> Iterator[Claim]:
    yield Claim(
        f"The lattice reflects {printed('cell_gamma_0')} at broadside",
        bool(abs(ours["cell_gamma_0"] - printed("cell_gamma_0")) <= printed("cell_residual")),
        f"Within its own ±{printed('cell_residual')}",
        f"It reflects {ours['cell_gamma_0']:.3f}. A reactance of {gap.reactance:+.1f} Ω at the port and a "
        f"shift of {100 * gap.shift:+.2f} % take the largest difference in impedance from {gap.before:.1f} "
        f"to {gap.after:.1f} Ω",
    )
    yield Claim(
        f"The lattice's scan loss is flat to {printed('cell_loss_spread')} dB",
        bool(ours["cell_loss_spread"] <= 2 * printed("cell_loss_spread")),
        "No more than twice that",
        f"It spreads over {ours['cell_loss_spread']:.2f} dB. The mismatch loss at broadside is "
        f"{ours['cell_mismatch_0']:.2f} dB, against {printed('cell_mismatch_0')} dB",
    )
    yield Claim(
        "No probe position matches the lattice, at any length",
        amplitude_db(ours["resolved_exact_gamma"]) > MATCHED_DB,
        "The closed-form match stays above −10 dB when solved",
        f"A patch {ours['exact_length'] * 1e3:.3f} mm long, with its probe {ours['exact_offset'] * 1e3:.3f} "
        f"mm from the centre, reflects {ours['resolved_exact_gamma']:.3f} at broadside",
    )
    yield Claim(
        f"The paper's minimax lowers the lattice's worst reflection to {printed('minimax_gamma')}",
        bool(ours["resolved_paper_gamma"] <= printed("gamma_perturbed")),
        f"No more than its own upper figure, {printed('gamma_perturbed'):.3f}",
        f"Solved, it gives {ours['resolved_paper_gamma']:.3f}, against {ours['gamma_cell']:.3f} as built. "
        f"Its series reactance is {printed('minimax_reactance'):.1f} Ω, where our cell calls for "
        f"{ours['minimax_reactance']:.1f} Ω",
    )
    yield Claim(
        "One solution of the cell is enough to design the minimax",
        bool(abs(ours["resolved_own_gamma"] - ours["minimax_gamma"]) <= REFLECTION_ERROR),
        f"The design, solved, is within {REFLECTION_ERROR} of its prediction",
        f"With the cell's own Xp of {ours['cell_xp']:.1f} Ω it predicts {ours['minimax_gamma']:.4f}, and "
        f"the solve gives {ours['resolved_own_gamma']:.4f}",
    )


def attribution_claims(ours: Values, theirs: Values) -> Iterator[Claim]:
    key = "element_environment_db"
    yield Claim(
        f"{-printed(key)} dB of the difference at 60° belongs to the isolated element on its small board",
        bool(abs(ours[key] - printed(key)) <= DIRECTIVITY_ERROR_DB),
        f"Within {DIRECTIVITY_ERROR_DB} dB",
        f"It is {-ours[key]:.2f} dB solved and {-theirs[key]:.2f} dB by openEMS",
    )
    excess, coupling = ours["array_environment_db"], ours["coupling_db"]
    yield Claim(
        "A longer board makes the element fall off faster still",
        bool(ours["board_db"] < 0),
        "At 60°, for one element on the line's board",
        f"The board changes the level by {ours['board_db']:+.2f} dB",
    )
    for side, holds in (("an upper", coupling <= excess), ("a lower", coupling >= excess)):
        yield Claim(
            f"The array's excess over the projected area is {side} bound on what the neighbours add",
            bool(holds),
            "Against the computed term",
            f"The neighbours add {coupling:+.2f} dB. The excess is {excess:+.2f} dB",
        )
    yield Claim(
        f"The line is beyond the moment method, as it needs {printed('memory_16') / _GIB:.0f} GiB",
        bool(ours["memory_16"] > printed("memory_available")),
        "More than the paper's 16 GB",
        f"That is the size of a dense matrix. The line was solved here with {ours['unknowns_16']:,} "
        f"unknowns, in an estimated {ours['memory_16'] / _GIB:.2f} GiB",
    )
