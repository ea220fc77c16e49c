"""Options that say how another solver's files are to be read."""

from typing import Annotated

import typer

Frequency = Annotated[str | None, typer.Option(help="That of the far fields, as in 9.35GHz.")]
FrequencyUnit = Annotated[str | None, typer.Option(help="For an export that names none, as in MHz.")]
Files = Annotated[
    str | None, typer.Option(help="A wildcard for the far-field files beside a network: '*_sphere.csv'.")
]
Mirror = Annotated[bool, typer.Option("--mirror", help="Supply missing patterns as mirror images in x.")]
IncidentPower = Annotated[float | None, typer.Option(help="Watts, for patterns that state no power.")]
PhaseOrigin = Annotated[
    str | None, typer.Option(help="'port' if each pattern refers to its own port, or 'common'.")
]
PortImpedances = Annotated[
    str | None, typer.Option(help="'comments' or 'option-line', where a Touchstone file gives both.")
]
