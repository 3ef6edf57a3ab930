"""Schematics from parts at given coordinates."""

import html
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Point = tuple[float, float]
INK = "#1c2733"
STATUS_COLOURS = {"extracted": INK, "given": "#1f63b5", "assumed": "#b36a00"}


@dataclass(frozen=True)
class Part:
    """`kind` is R, C, L, G (a controlled current), V, T (a line), wire or coupling (a dashed line).

    At one point, it is port, dot, ground or fet.
    """

    kind: str
    start: Point
    end: Point | None = None
    label: str = ""
    colour: str = INK
    label_below: bool = False


def wires(*points: Point) -> list[Part]:
    return [Part("wire", start, end) for start, end in itertools.pairwise(points)]


def _label(part: Part) -> Any:
    from schemdraw import elements

    (x0, y0), (x1, y1) = part.start, part.end or part.start
    upright = x0 == x1 and y0 != y1
    gap = 0.62 if part.kind in ("G", "V") else 0.38
    lift = -0.4 if part.label_below else 0.8
    place = ((x0 + x1) / 2 + gap * upright, (y0 + y1) / 2 + (0 if upright else lift))
    text = html.escape(part.label.replace("$", ""), quote=False)
    return (
        elements.Label()
        .at(place)
        .theta(0)
        .label(text, halign="left" if upright else "center", valign="center", color=part.colour)
    )


def schematic(parts: Sequence[Part]) -> str:
    """Return the parts as an SVG element."""
    import schemdraw
    from schemdraw import elements

    kinds: dict[str, Any] = {
        "R": elements.ResistorIEC, "C": elements.Capacitor, "L": elements.Inductor, "G": elements.SourceControlledI,
        "V": elements.SourceSin, "wire": elements.Line, "dot": elements.Dot, "ground": elements.Ground,
        "port": lambda: elements.Dot(open=True), "fet": lambda: elements.JFetN().reverse().anchor("gate"),
    }  # fmt: skip
    drawing = schemdraw.Drawing(canvas="svg", show=False, fontsize=12, lw=1.3, font="sans-serif", color=INK)
    for part in parts:
        if part.kind == "T":
            drawing.add(elements.RBox(lw=3).endpoints(part.start, part.end).color(part.colour))  # type: ignore[arg-type]
        elif part.kind == "coupling":
            drawing.add(elements.Line(ls="--").endpoints(part.start, part.end).color(part.colour))  # type: ignore[arg-type]
        elif part.end is None:
            drawing.add(kinds[part.kind]().at(part.start).theta(0))
        else:
            drawing.add(kinds[part.kind]().endpoints(part.start, part.end).color(part.colour))
        if part.label:
            drawing.add(_label(part))
    svg: str = drawing.get_imagedata("svg").decode()
    return svg[svg.index("<svg") :]
