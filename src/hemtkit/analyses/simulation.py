"""Run a deck: every analysis at every step."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from hemtkit.analyses.harmonic_balance import SteadyState, result_of, steady_state
from hemtkit.analyses.power import compression_point
from hemtkit.analyses.results import Result, Simulation
from hemtkit.analyses.system import System
from hemtkit.circuit.cadnon import is_cadnon, read_cadnon
from hemtkit.circuit.netlist import Circuit, Deck, Request
from hemtkit.circuit.spice import read_spice
from hemtkit.errors import ConvergenceError, InputError, Notice
from hemtkit.formats.text import decode, read_bytes
from hemtkit.threads import single_threaded

# Loaded on demand: the time-domain analyses bring in Numba.
_ANALYSES = {
    "op": ("dc", "operating_point"),
    "dc": ("dc", "dc_sweep"),
    "ac": ("small_signal", "ac"),
    "sp": ("small_signal", "s_parameters"),
    "noise": ("small_signal", "noise"),
    "tran": ("transient", "transient"),
    "pss": ("shooting", "periodic_steady_state"),
    "hbosc": ("oscillator", "oscillator"),
    "conversion": ("conversion", "conversion"),
}


def read_deck(deck: str | Path, folder: Path | None = None) -> Deck:
    """Return a SPICE or CADNON deck from its path, or from its text if that has several lines."""
    if isinstance(deck, str) and "\n" in deck:
        text, source, folder = deck, "deck", folder or Path()
    else:
        path = Path(deck)
        text, source, folder = (
            decode(read_bytes(path, os.fspath(deck)), os.fspath(deck)),
            os.fspath(deck),
            path.parent,
        )
    return (read_cadnon if is_cadnon(text) else read_spice)(text, source, folder)


def _run(circuit: Circuit, request: Request, last: dict[int, SteadyState], index: int) -> list[Result]:
    if request.kind == "hb":
        # Each step of a sweep starts from the one before.
        last[index] = steady_state(System(circuit), **request.arguments, start=last.get(index))
        return [result_of(last[index])]
    module, function = _ANALYSES[request.kind]
    found = getattr(import_module(f"hemtkit.analyses.{module}"), function)(circuit, **request.arguments)
    return found if isinstance(found, list) else [found]


def run_steps(
    deck: Deck, steps: list[dict[str, float]], progress: Callable[[str, int, int], None] | None = None
) -> Simulation:
    results, notices, last, title = list[Result](), list[Notice](), dict[int, SteadyState](), ""
    with single_threaded():
        for done, step in enumerate(steps):
            if progress:
                progress("Simulating", done, len(steps))
            circuit, requests = deck.build(step)
            if not requests:
                System(circuit)
                raise InputError("the deck asks for no analysis. Add a card such as .op, .sp or .hb.")
            uses_noise = any(request.kind in ("sp", "noise", "conversion") for request in requests)
            title, notices = (
                circuit.title,
                notices + [n for n in circuit.notices if uses_noise or n.code != "no-noise-model"],
            )
            for index, request in enumerate(requests):
                try:
                    found = _run(circuit, request, last, index)
                except InputError as error:
                    raise error if error.source else InputError(error.cause, request.origin) from None
                except ConvergenceError as error:
                    where = "".join(f", {name} = {value:g}" for name, value in step.items())
                    raise ConvergenceError(f"{request.origin}{where}: {error}") from None
                for result in found:
                    result.step = step
                    notices += result.notices
                results += found
    return Simulation(
        title,
        results,
        list(dict.fromkeys(notices)),
        compression_point([r for r in results if r.type == "hb"]),
    )


def simulate(
    deck: str | Path, *, folder: Path | None = None, progress: Callable[[str, int, int], None] | None = None
) -> Simulation:
    """Return the results of a SPICE or CADNON deck, given as a path or as text.

    `folder` is where a deck given as text finds its files. A solve that fails raises ConvergenceError.
    """
    read = read_deck(deck, folder)
    return run_steps(read, read.steps, progress)
