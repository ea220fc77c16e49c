"""A report page, built block by block and written as one HTML file with its pictures inside."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from patchmom.core.files import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float = 6.4, height: float = 4.0) -> Figure:
    """A figure, sized in inches, that needs no display and touches no global state."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


class Page:
    """All text given to a page is escaped."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def paragraph(self, text: str) -> None:
        self._blocks.append({"kind": "paragraph", "text": text})

    def warnings(self, messages: Iterable[str]) -> None:
        self._blocks += [{"kind": "warning", "text": message} for message in messages]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> None:
        self._blocks.append({"kind": "table", "header": list(header), "rows": list(rows), "text": caption})

    def figure(self, figure: Figure, caption: str) -> None:
        """Figures that follow each other stand side by side where they fit."""
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=120)
        image = base64.b64encode(buffer.getvalue()).decode()
        width = round(80 * figure.get_figwidth())
        self._blocks.append({"kind": "figure", "image": image, "width": width, "text": caption})

    def write(self, target: str | Path) -> None:
        from jinja2 import Environment, PackageLoader

        template = Environment(loader=PackageLoader(__package__), autoescape=True).get_template("page.html")
        write_text(target, template.render(title=self._title, subtitle=self._subtitle, blocks=self._blocks))
