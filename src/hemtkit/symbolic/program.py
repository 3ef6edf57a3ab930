"""Expressions laid out as a list of steps, and evaluated on arrays. No code is generated or executed."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hemtkit.arrays import Array, Numeric
from hemtkit.symbolic.expression import FUNCTIONS, Expr, ordered


class Program:
    """Registers hold the inputs, then the constants, then the result of each step."""

    def __init__(self, outputs: Sequence[Expr], inputs: Sequence[str]) -> None:
        nodes = ordered(outputs)
        self.inputs = list(inputs)
        self.constants = [node for node in nodes if node.op == "const"]
        self.operations = [node for node in nodes if node.args]
        position = {name: k for k, name in enumerate(inputs)}
        self.register = {node: position[node.value] for node in nodes if node.op == "var"}
        self.register |= {node: k for k, node in enumerate([*self.constants, *self.operations], len(inputs))}
        self.outputs = [self.register[node] for node in outputs]
        self._values = [np.asarray(node.value) for node in self.constants]
        self._steps = [
            (self._function(node), [self.register[arg] for arg in node.args]) for node in self.operations
        ]

    @staticmethod
    def _function(node: Expr) -> Callable[..., Numeric]:
        return (
            partial(node.value[0], du=node.value[1], dv=node.value[2])
            if node.op == "spline"
            else FUNCTIONS[node.op]
        )

    def __call__(self, *inputs: Numeric) -> Array:
        """Return the outputs, stacked along a new first axis."""
        registers = [*inputs, *self._values]
        with np.errstate(all="ignore"):
            for function, args in self._steps:
                if len(args) == 2:
                    registers.append(function(registers[args[0]], registers[args[1]]))
                else:
                    registers.append(function(*[registers[arg] for arg in args]))
        result = np.empty((len(self.outputs), *np.broadcast_shapes(*map(np.shape, inputs))))
        for row, index in enumerate(self.outputs):
            result[row] = registers[index]
        return result
