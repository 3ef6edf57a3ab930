"""Bring each sweep to the order in which port 1 is the gate."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from hemtkit.errors import Notice
from hemtkit.measurements.ports import Admittances, ports_of
from hemtkit.measurements.quality import ACTIVE, non_reciprocity
from hemtkit.measurements.records import Sweep
from hemtkit.measurements.settings import FileSettings
from hemtkit.twoport.algebra import swap_ports

STATED = "device.toml says so"

# Gain that is this one-sided gives its direction beyond doubt.
_CLEARLY_ACTIVE = 4 * ACTIVE
# An open channel has less resistance than this.
_OPEN_CHANNEL_OHMS = 200.0
# A gate's loss is under this share of its susceptance, and under this share of a drain's conductance.
_GATE_LOSS = 0.3
# A drain conducts at least this share of gm.
_LEAST_OUTPUT_CONDUCTANCE = 1 / 200


@dataclass(frozen=True)
class _Order:
    """What a sweep's data show: whether its ports are exchanged, and whether S12 and S21 are."""

    swapped: bool
    transposed: bool = False
    reason: str = ""


def _gate_lies_at_output(sweep: Sweep) -> bool:
    """Return whether a sweep with forward gain has a drain at its input and a gate at its output.

    No transistor does. A bipolar's input conducts too, but it also has the larger capacitance.
    """
    low = Admittances.of(sweep)
    drain, gate = low.y[0, 0], low.y[1, 1]
    return bool(
        gate.imag > abs(drain.imag)
        and abs(gate.real) < _GATE_LOSS * min(gate.imag, drain.real)
        and drain.real > _LEAST_OUTPUT_CONDUCTANCE * low.gm
    )


def _evidence(sweep: Sweep) -> _Order | None:
    activity = non_reciprocity(sweep.frequency, sweep.s)
    mirrored = replace(sweep, s=swap_ports(sweep.s))
    if abs(activity) > _CLEARLY_ACTIVE:
        reverse = activity < 0
        if _gate_lies_at_output(mirrored if reverse else sweep):
            return _Order(not reverse, transposed=True, reason="port 2 is the capacitive one")
        return _Order(reverse, reason="the gain runs from port 2 to port 1")
    for swapped, candidate in ((False, sweep), (True, mirrored)):
        gate, drain = ports_of(candidate)
        if drain.conducts and not gate.conducts and drain.resistance < _OPEN_CHANNEL_OHMS:
            return _Order(swapped, reason="port 1 conducts and port 2 is capacitive")
    return None


def _majority(orders: list[_Order], reason: str) -> _Order:
    swapped = 2 * sum(order.swapped for order in orders) > len(orders)
    transposed = 2 * sum(order.transposed for order in orders) > len(orders)
    return next(
        (
            order
            for order in orders
            if (order.swapped, order.transposed) == (swapped, transposed) and not reason
        ),
        _Order(swapped, transposed, reason),
    )


def _reordered(sweep: Sweep, order: _Order, notices: list[Notice]) -> Sweep:
    if order.transposed:
        message = (
            "The gain runs from the drain to the gate, which is the capacitive port. So the columns are "
            "probably in the order S11, S12, S21, S22, and S12 and S21 were exchanged. If the device is "
            "something else, set swap_ports in device.toml."
        )
        notices.append(Notice("column-order", message, sweep.source))
        sweep = replace(
            sweep, s=np.swapaxes(sweep.s, 1, 2).copy(), reasons=(*sweep.reasons, "S12 and S21 exchanged")
        )
    if order.swapped:
        message = f"Port 1 is the drain: {order.reason}. The ports were exchanged."
        notices.append(Notice("ports-swapped", message, sweep.source))
        sweep = replace(
            sweep, s=swap_ports(sweep.s), reasons=(*sweep.reasons, f"ports swapped: {order.reason}")
        )
    return sweep


def oriented(sweeps: list[Sweep], settings: list[FileSettings], notices: list[Notice]) -> list[Sweep]:
    """Return the sweeps with the gate at port 1 and the gain in S21."""
    by_file: dict[str, list[_Order]] = defaultdict(list)
    for sweep, own in zip(sweeps, settings, strict=True):
        if (found := _evidence(sweep.trusted())) is not None:
            by_file[sweep.source].append(found if own.swap_ports is None else _Order(own.swap_ports))
    # A symmetric structure cannot show its own orientation; it shared the probes with the others.
    usual = _majority(
        [order for orders in by_file.values() for order in orders], "so it is in the other files"
    )
    # A file's blocks share one order.
    orders = {source: _majority(found, "") for source, found in by_file.items()}
    result, reported = [], list[Notice]()
    for sweep, own in zip(sweeps, settings, strict=True):
        stated = own.swap_ports
        order = orders.get(sweep.source, usual) if stated is None else _Order(stated, reason=STATED)
        result.append(_reordered(sweep, order, reported))
    notices += dict.fromkeys(reported)
    return result
