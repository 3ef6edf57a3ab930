"""The report's schematic and its tables of element values."""

from hemtkit.devices.model import Model
from hemtkit.devices.schema import BiasPoint, Element
from hemtkit.extraction.findings import measurement_for
from hemtkit.measurements.elements import UNITS
from hemtkit.quantities import engineering
from hemtkit.report.drawing import STATUS_COLOURS, Part, Point, schematic, wires
from hemtkit.report.page import Drawing, Section, Table


def _parts(elements: dict[str, Element]) -> list[Part]:
    def part(name: str, start: Point, end: Point, share: float = 1.0, kind: str = "") -> Part:
        if name not in elements:
            return Part("wire", start, end) if name[0] in "RL" else Part("wire", start, start)
        element, shown = elements[name], name if share == 1 else f"{name}/2"
        label = f"{shown}\n{engineering(element.value * share, UNITS[name])}"
        if name == "gm" and "tau" in elements:
            label += f"\nτ {engineering(elements['tau'].value, 's', 2)}"
        return Part(kind or name[0], start, end, label, STATUS_COLOURS[element.status])

    parts = [Part("port", (0, 0), label="Gate"), Part("port", (29, 0), label="Drain")]
    parts += [*wires((0, 0), (1, 0)), part("Lg", (1, 0), (4, 0)), part("Rg", (4, 0), (7.5, 0))]
    parts += [part("Rd", (21, 0), (24.5, 0)), part("Ld", (24.5, 0), (27.5, 0)), *wires((27.5, 0), (29, 0))]
    for name, x in (("Cpg", 1), ("Cpg", 4), ("Cpd", 24.5), ("Cpd", 27.5)):
        parts += [part(name, (x, 0), (x, -2.5), 0.5), Part("ground", (x, -2.5)), Part("dot", (x, 0))]
    parts += [
        *wires((1, 0), (1, 2.2), (12, 2.2)),
        part("Cpgd", (12, 2.2), (16, 2.2)),
        *wires((16, 2.2), (27.5, 2.2), (27.5, 0)),
    ]
    if "Rc" in elements:
        parts += [
            part("Ri", (7.5, 0), (10.5, 0)),
            part("Cg", (10.5, 0), (14, 0)),
            part("Rc", (14, 0), (17, 0), 0.5),
            *wires((17, 0), (21, 0)),
        ]
        parts += [part("Rc", (14, 0), (14, -4.4), 0.5), *wires((14, -4.4), (20, -4.4))]
    else:
        parts += [
            part("Cgs", (7.5, 0), (7.5, -2.2)),
            part("Ri", (7.5, -2.2), (7.5, -4.4)),
            part("Cgd", (7.5, 0), (10.5, 0)),
        ]
        parts += [
            part("Rj", (10.5, 0), (13.5, 0)),
            *wires((13.5, 0), (21, 0)),
            part("gm", (13.5, 0), (13.5, -4.4), kind="G"),
        ]
        parts += [part("gds", (17, 0), (17, -4.4), kind="R"), *wires((7.5, -4.4), (20, -4.4))]
        parts += [Part("dot", point) for point in ((7.5, 0), (13.5, 0), (17, 0), (17, -4.4), (13.5, -4.4))]
    parts += [part("Cds", (20, 0), (20, -4.4)), Part("dot", (20, 0)), Part("dot", (15, -4.4))]
    parts += [
        part("Rs", (15, -4.4), (15, -6.2)),
        part("Ls", (15, -6.2), (15, -7.8)),
        Part("ground", (15, -7.8)),
    ]
    return [p for p in parts if p.start != p.end]


def element_rows(elements: dict[str, Element]) -> list[list[str]]:
    return [
        [
            name,
            engineering(e.value, UNITS[name], 4),
            "" if e.status == "given" else f"± {engineering(e.sigma, UNITS[name], 2)}",
            e.status,
        ]
        for name, e in elements.items()
    ]


def circuit_section(model: Model, bias: BiasPoint) -> Section:
    elements = model.extrinsic | bias.intrinsic
    rows = [[*row, measurement_for(row[0]) if row[3] == "assumed" else ""] for row in element_rows(elements)]
    names = list(dict.fromkeys(name for other in model.biases for name in other.intrinsic))

    def cell(other: BiasPoint, name: str) -> str:
        element = other.intrinsic.get(name)
        return (
            ""
            if element is None
            else engineering(element.value, UNITS[name]) + "*" * (element.status == "assumed")
        )

    every = [
        [
            b.describe(),
            b.role,
            engineering(b.error_percent, "%"),
            engineering(b.ft, "Hz"),
            *(cell(b, name) for name in names),
            b.label,
        ]
        for b in model.biases[:300]
    ]
    return Section(
        "Circuit",
        [
            f"At {bias.describe()}. Amber values are assumed and blue ones given. The table also lists "
            "any added parts.",
            Drawing(schematic(_parts(elements))),
            Table(["Element", "Value", "σ", "Status", "What would determine it"], rows),
            Table(
                ["Bias", "Role", "Error", "fT", *names, "File"],
                every,
                "Intrinsic elements by bias (* assumed; all are in parameters.csv)",
                folded=True,
            ),
        ],
    )
