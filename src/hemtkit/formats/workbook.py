"""Excel workbooks (.xlsx) to rows of cells."""

import io
import warnings
import zipfile

from hemtkit.errors import InputError, UnrelatedFileError
from hemtkit.formats.numbers import Cell
from hemtkit.quantities import plain_text

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else plain_text(str(value))


def _sheets(data: bytes, source: str) -> dict[str, list[list[Cell]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise UnrelatedFileError("is an archive or a document, not a workbook. Unpack it first.", source)
        # zipfile stops at each member's stated size, so the sum cannot understate the work.
        unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to {unpacked / 1e6:.0f} MB, over the limit of 500 MB. Split it.", source)
    sheets: dict[str, list[list[Cell]]] = {}
    cells = 0
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        # Some programs state the sheet's extent wrongly.
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = []
        for row in sheet.iter_rows(values_only=True):
            cells += len(row) + 1
            if cells > MAX_CELLS:
                raise InputError("spans more than 20 million cells. Split it.", source)
            rows.append([_cell(value) for value in row])
        width = max(map(len, rows), default=0)
        if width * len(rows) <= MAX_CELLS:
            sheets[sheet.title] = [row + [""] * (width - len(row)) if row else row for row in rows]
    return sheets


def workbook_sheets(data: bytes, source: str) -> dict[str, list[list[Cell]]]:
    """Return each sheet's rows. A formula gives its stored value and is never evaluated."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _sheets(data, source)
    except InputError:
        raise
    except Exception as error:
        # openpyxl has no error type of its own for a damaged file.
        raise InputError(
            f"the workbook is damaged ({type(error).__name__}). Save it again.", source
        ) from None
