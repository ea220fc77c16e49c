import pytest

from patchmom.core.errors import InputError
from patchmom.core.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("31 MILS", "length", 787.4e-6),
        ("0,787mm", "length", 787e-6),
        ("787\u00a0µm", "length", 787e-6),
        ("−1.5e-1 Inches", "length", -3.81e-3),
        ("9350 mhz", "frequency", 9.35e9),
        ("9.35 gigahertz", "frequency", 9.35e9),
        ("2 mΩ", "resistance", 2e-3),
        ("2 MΩ", "resistance", 2e6),
        ("58 MS/m", "conductivity", 5.8e7),
        (".5 PF", "capacitance", 0.5e-12),
        ("1.2 nH", "inductance", 1.2e-9),
    ],
)
def test_spellings(text, kind, value):
    assert parse_quantity(text, kind, "key") == value


@pytest.mark.parametrize(
    ("text", "message"),
    [("1,575 mm", "decimals or thousands"), ("1e999 m", "not finite"), ("1.2.3 mm", "not a finite number")],
)
def test_what_is_ambiguous_is_refused(text, message):
    with pytest.raises(InputError, match=f"^key: .*{message}"):
        parse_quantity(text, "length", "key")
