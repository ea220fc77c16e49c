import pytest
from pytest import approx

from patchmom.validation.reference import OPENEMS

ELEMENT = OPENEMS / "element_port1_cuts.csv.gz"
READING = ("--files", "line16_*_cuts*", "--mirror", "--frequency", "9.35GHz", "--incident-power", 1)
LINE = (OPENEMS / "line16.s16p.gz", ELEMENT, *READING)
PITCH = ("--pitch", "16.032mm")


def test_the_command_agrees_with_the_table(command, openems):
    found = command("attribute", *LINE, *PITCH, "--json").json
    for key in ("element_db", "array_db", "active_mismatch_db", "finite_array_db"):
        assert found[key] == approx(openems[key], abs=0.005)
    assert found["coupling_db"] is None and "mirror images" in found["warnings"][0]


def test_the_element_on_the_board_and_the_top_of_the_beam(command, openems):
    lines = command("attribute", *LINE, *PITCH, "--on-board", ELEMENT, "--beam-peak").out.splitlines()
    terms = dict(line.strip().rsplit(None, 1) for line in lines[1:] if len(line.split()) > 1)
    assert float(terms["the board's part of the divergence"]) == 0
    assert float(terms["the neighbours' part of the divergence"]) == approx(
        openems["divergence_60"], abs=0.01
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (LINE, "give --pitch"),
        ((*LINE, *PITCH, "--theta", 90), "--theta"),
        ((ELEMENT, ELEMENT), "no network with embedded patterns"),
        ((LINE[0], OPENEMS / "element.s1p", *READING, *PITCH), "no far field"),
    ],
)
def test_bad_input(command, arguments, cause):
    outcome = command("attribute", *arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1) and cause in outcome.err
