import pytest

from patchmom.core.errors import InputError
from patchmom.core.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("16.032 mm", "length", 0.016032),
        ("0,787mm", "length", 0.000787),
        ("35 µm", "length", 35e-6),
        ("31 mil", "length", 0.0007874),
        ("9.35ghz", "frequency", 9.35e9),
        ("900 mhz", "frequency", 9e8),
        ("−69 Ω", "resistance", -69),
        ("1 Mohm", "resistance", 1e6),
        ("1 mohm", "resistance", 1e-3),
        ("0.5 pF", "capacitance", 0.5e-12),
    ],
)
def test_quantities(text, kind, value):
    assert parse_quantity(text, kind, "here") == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (1.5, "needs a unit"),
        ("1.5", "needs a unit"),
        ("1.5 GHz", "not a unit of length"),
        ("1,500 mm", "decimals or thousands"),
        ("nan mm", "not a finite number"),
        ("1e999 mm", "not finite"),
    ],
)
def test_refusals_name_the_place(text, message):
    with pytest.raises(InputError, match=f"patch.width: .*{message}"):
        parse_quantity(text, "length", "patch.width")
