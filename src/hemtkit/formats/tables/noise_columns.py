"""The four noise parameters as a data sheet tabulates them, beside or under its S-parameters."""

import re

import numpy as np

from hemtkit.arrays import Array
from hemtkit.constants import Z0
from hemtkit.errors import Notice
from hemtkit.formats.networks import Options, noise_from
from hemtkit.formats.table import Table
from hemtkit.twoport.noise import NoiseParameters

# Rn/50 is below this and Rn in ohms is above it, for all but the largest and the smallest devices.
_LARGEST_NORMALISED = 2.5


def has_noise_parameters(table: Table) -> bool:
    counts = [len(table.candidates(name)) for name in ("nfmin", "gamma_opt", "rn")]
    return counts == [1, 2, 1]


def _is_normalised(table: Table, index: int, notices: list[Notice]) -> bool:
    header = table.headers[index].lower()
    if re.search(r"/\s*(?:50|z)|norm", header):
        return True
    if re.search("ohm|ω", header):
        return False
    normalised = bool(np.nanmax(table.numbers(index), initial=0) < _LARGEST_NORMALISED)
    taken = f"as Rn/{Z0:g}" if normalised else "in ohms"
    message = f"Rn has no unit and was taken {taken}. If not, say so in its header."
    notices.append(Notice("unit-assumed", message, table.source))
    return normalised


def noise_parameters(
    table: Table, frequency: Array, rows: Array, notices: list[Notice]
) -> NoiseParameters | None:
    """Return the noise parameters in some rows. A row that leaves them blank has none."""
    (nfmin,), (first, second), (rn,) = (table.candidates(name) for name in ("nfmin", "gamma_opt", "rn"))
    if re.search(r"(?i)ang|deg|pha|[<∠°]|\bim", table.headers[first]):
        first, second = second, first
    form = "RI" if re.search(r"(?i)\bre(?:al)?\b", table.headers[first]) else "MA"
    columns = [frequency, *(table.numbers(index, ragged=True) for index in (nfmin, first, second, rn))]
    numbers = np.column_stack(columns)[rows]
    given = np.isfinite(numbers).all(axis=1)
    if not given.any():
        return None
    options = Options(frequency_scale=1.0, form=form)
    lines = np.array(table.lines)[rows][given]
    return noise_from(numbers[given], lines, table.source, options, _is_normalised(table, rn, notices))
