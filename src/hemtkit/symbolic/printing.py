"""Expressions as text for ngspice and Verilog-A."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from hemtkit.symbolic.expression import (
    ZERO,
    Expr,
    absolute,
    apply,
    derivative,
    exp,
    log,
    maximum,
    ordered,
    substitute,
    variable,
)

Dialect = Literal["spice", "verilog-a"]
_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/"}


def _basis_function(order: int) -> Expr:
    """Return the quintic B-spline about zero, or a derivative of it, in the variable x."""
    distance = absolute(variable("x"))
    bump = sum(
        (weight / 120 * maximum(reach - distance, 0.0) ** 5 for reach, weight in ((3, 1), (2, -6), (1, 15))),
        ZERO,
    )
    for _ in range(order):
        bump = derivative(bump, "x")
    return bump


def _spline_sum(node: Expr, u: Expr, v: Expr) -> Expr:
    surface, du, dv = node.value
    across, along = (
        [substitute(_basis_function(order), {"x": x - (index - 2.0)}) for index in range(count)]
        for x, order, count in zip((u, v), (du, dv), surface.coefficients.shape, strict=True)
    )
    rows = (
        sum((c * basis for c, basis in zip(row, along, strict=True)), ZERO)
        for row in surface.coefficients.tolist()
    )
    return sum((basis * row for basis, row in zip(across, rows, strict=True)), ZERO)


def elementary(expression: Expr) -> Expr:
    """Return the expression with splines and softplus written out in functions that simulators have."""
    new: dict[Expr, Expr] = {}
    for node in ordered([expression]):
        args = [new[arg] for arg in node.args]
        if node.op == "spline":
            new[node] = _spline_sum(node, *args)
        elif node.op == "softplus":
            # Each branch is smooth through zero, so the simulator's derivative is right there too.
            x = args[0]
            new[node] = apply(
                "where", x, x + log(1 + exp(-maximum(x, -1.0))), log(1 + exp(apply("min", x, 1.0)))
            )
        else:
            new[node] = apply(node.op, *args) if args else node
    return new[expression]


def _text(node: Expr, args: list[str], dialect: Dialect) -> str:
    if node.op == "const":
        return f"({node.value:.12g})" if dialect == "spice" else f"({node.value:.12e})"
    if node.op in _INFIX:
        return f"({args[0]}{_INFIX[node.op]}{args[1]})"
    if node.op == "where":
        return f"(({args[0]}>0) ? {args[1]} : {args[2]})"
    if node.op == "pow" and node.args[1].op != "const" and dialect == "spice":
        # On its way to a solution, ngspice tries values at which a bare power overflows or has no derivative.
        return f"exp(min({args[1]}*ln(max({args[0]},1e-30)),20))"
    return f"{'ln' if node.op == 'log' else node.op}({','.join(args)})"


def to_text(
    outputs: Sequence[Expr],
    names: Mapping[str, str],
    dialect: Dialect,
    temporary: Callable[[str], str],
    longest: int = 0,
) -> list[str]:
    """Return each output as text. `names` spells the variables.

    A part that is used twice, and whose text is longer than `longest`, is passed to `temporary`,
    which stores it and returns its name.
    """
    plain = [elementary(output) for output in outputs]
    nodes = ordered(plain)
    uses = Counter([*plain, *(arg for node in nodes for arg in node.args)])
    text: dict[Expr, str] = {}
    at_rest: dict[Expr, Expr] = {}
    for node in nodes:
        if node.op == "var":
            text[node], at_rest[node] = names[node.value], ZERO
            continue
        text[node] = _text(node, [text[arg] for arg in node.args], dialect)
        at_rest[node] = apply(node.op, *(at_rest[arg] for arg in node.args)) if node.args else node
        if node.args and uses[node] > 1 and len(text[node]) * (uses[node] - 1) > longest:
            # ngspice starts with every node at zero, so a stored part is counted from its value at zero bias.
            offset = at_rest[node].value if dialect == "spice" and at_rest[node].op == "const" else 0.0
            if 1e-6 < abs(offset) < 1e3:
                text[node] = f"({temporary(f'{text[node]}-({offset:.6g})')}+({offset:.6g}))"
            else:
                text[node] = temporary(text[node])
    return [text[output] for output in plain]
