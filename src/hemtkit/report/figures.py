"""The few kinds of chart that the pages use, as Plotly data."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from hemtkit.arrays import Numeric
from hemtkit.quantities import engineering
from hemtkit.report.page import Figure

Trace = dict[str, Any]
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = COLOURS = (
    "#1f63b5",
    "#e07b00",
    "#1a8a55",
    "#c62f27",
    "#7b4fc0",
    "#6b7785",
)
_GRID = "#e6ebf0"


def numbers(values: Numeric) -> list[float | None]:
    """Return values as short JSON numbers, with gaps where they are not finite."""
    array = np.asarray(values, dtype=float).ravel()
    text = ("%.5g " * len(array)) % tuple(array.tolist())
    return [float(word) if word[-1].isdigit() else None for word in text.split()]


def shade(index: int, count: int) -> str:
    """Return a colour for one curve of a family, from blue to red."""
    return f"hsl({round(215 + 150 * index / max(count - 1, 1)) % 360},68%,44%)"


def prefixed(values: Numeric, unit: str) -> tuple[float, str]:
    """Return the factor and the unit in which values read best."""
    finite = np.abs(np.asarray(values, dtype=float))
    typical = float(np.percentile(finite[np.isfinite(finite)], 75)) if np.isfinite(finite).any() else 0.0
    if not typical or not unit:
        return 1.0, unit
    number, shown = engineering(typical, unit).split()
    return float(10.0 ** round(np.log10(float(number) / typical))), shown


def _styled(name: str, colour: str, style: str) -> Trace:
    # Plotly reads tags in text, so users' names are escaped.
    trace: Trace = {"name": html.escape(name), "showlegend": bool(name)}
    if style in ("dots", "rings", "both"):
        trace["marker"] = {
            "color": colour,
            "size": 4 if style == "dots" else 7,
            "symbol": "circle-open" if style == "rings" else "circle",
        }
    if style not in ("dots", "rings"):
        trace["line"] = {"color": colour, "width": 1.8, "dash": "dash" if style == "dashed" else "solid"}
    return trace | {
        "mode": {"dots": "markers", "rings": "markers", "both": "lines+markers"}.get(style, "lines")
    }


def line(
    x: Numeric, y: Numeric, name: str = "", colour: str = BLUE, style: str = "solid", sigma: Numeric = None
) -> Trace:
    """Return a trace. `style` is solid, dashed, dots, rings or both."""
    trace = {"x": numbers(x), "y": numbers(y), **_styled(name, colour, style)}
    if sigma is not None:
        trace["error_y"] = {"array": numbers(sigma), "color": colour, "thickness": 1, "width": 2}
    return trace


def band(x: Numeric, low: Numeric, high: Numeric, name: str) -> Trace:
    outline = line(np.concatenate([x, x[::-1]]), np.concatenate([low, high[::-1]]), name)
    return outline | {"fill": "toself", "fillcolor": "rgba(31,99,181,0.18)", "line": {"width": 0}}


def bars(x: Numeric, y: Numeric, name: str = "", colour: str = BLUE, base: float = 0.0) -> Trace:
    heights = numbers(np.asarray(y) - base)
    return {
        "type": "bar",
        "x": numbers(x),
        "y": heights,
        "base": base,
        "name": html.escape(name),
        "showlegend": bool(name),
        "marker": {"color": colour},
    }


def histogram(values: Numeric) -> Trace:
    return {"type": "histogram", "x": numbers(values), "showlegend": False, "marker": {"color": BLUE}}


def coloured_points(x: Numeric, y: Numeric, z: Numeric, label: str, size: int = 12) -> Trace:
    marker = {
        "color": numbers(z),
        "colorscale": "Viridis",
        "size": size,
        "symbol": "square",
        "colorbar": {"title": {"text": html.escape(label)}, "thickness": 10},
    }
    return {
        "x": numbers(x),
        "y": numbers(y),
        "mode": "markers",
        "marker": marker,
        "showlegend": False,
        "hovertemplate": "%{x}, %{y}: %{marker.color}<extra></extra>",
    }


def _layout(title: str) -> dict[str, Any]:
    return {
        "title": {"text": html.escape(title), "font": {"size": 14}, "x": 0.5, "y": 0.97},
        "margin": {"l": 56, "r": 14, "t": 34, "b": 44},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
            "font": {"size": 11},
        },
    }


def chart(
    title: str,
    x_label: str,
    y_label: str,
    traces: Sequence[Trace],
    log: str = "",
    y_range: Sequence[float] | None = None,
) -> Figure:
    """Return an x-y chart. `log` names the logarithmic axes, as in "x" or "xy"."""
    axes: dict[str, dict[str, Any]] = {
        f"{axis}axis": {
            "title": {"text": html.escape(label), "standoff": 4},
            "gridcolor": _GRID,
            "zerolinecolor": "#b8c2cc",
            "type": "log" if axis in log else "linear",
            "exponentformat": "power",
        }
        for axis, label in (("x", x_label), ("y", y_label))
    }
    if y_range is not None and np.isfinite(y_range).all():
        axes["yaxis"]["range"] = numbers(y_range)
    layout = _layout(title) | axes
    if names := [trace["name"] for trace in traces if trace.get("showlegend")]:
        rows = 1 if sum(len(name) + 8 for name in names) < 48 else -(-len(names) // 2)
        layout["margin"] = layout["margin"] | {"b": 56 + 20 * rows}
    return {"data": list(traces), "layout": layout}


def smith_trace(
    gamma: Numeric, name: str = "", colour: str = BLUE, style: str = "solid", frequency: Numeric = None
) -> Trace:
    z = (1 + np.asarray(gamma)) / (1 - np.asarray(gamma) + 1e-9)
    return {
        "type": "scattersmith",
        "real": numbers(z.real),
        "imag": numbers(z.imag),
        "cliponaxis": False,
        **_styled(name, colour, style),
        **_hover(frequency),
    }


def polar_trace(
    value: Numeric, name: str = "", colour: str = BLUE, style: str = "solid", frequency: Numeric = None
) -> Trace:
    return {
        "type": "scatterpolar",
        "r": numbers(np.abs(value)),
        "theta": numbers(np.angle(value, deg=True)),
        **_styled(name, colour, style),
        **_hover(frequency),
    }


def _hover(frequency: Numeric) -> Trace:
    return (
        {}
        if frequency is None
        else {"text": numbers(frequency / 1e9), "hovertemplate": "%{text} GHz<extra>%{fullData.name}</extra>"}
    )


def round_chart(title: str, traces: Sequence[Trace]) -> Figure:
    """Return a Smith or a polar chart, whichever the traces are."""
    axis = {"gridcolor": _GRID, "linecolor": "#b8c2cc", "tickfont": {"size": 9, "color": GREY}}
    frames = {
        "smith": {"realaxis": axis, "imaginaryaxis": axis},
        "polar": {"radialaxis": axis, "angularaxis": axis},
    }
    kind = traces[0]["type"].removeprefix("scatter")
    return {
        "data": list(traces),
        "layout": _layout(title) | {kind: frames[kind], "margin": {"l": 30, "r": 30, "t": 52, "b": 52}},
    }
