"""Write results so that a failed run leaves the earlier ones whole."""

import csv
import io
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from hemtkit.errors import InputError


def write_files(folder: Path, files: Mapping[str, str | bytes] | Iterable[tuple[str, str | bytes]]) -> None:
    """Write files under a folder. All are written aside first, and then each is renamed into place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".hemtkit-", dir=folder))
        try:
            names: list[str] = []
            for name, content in files.items() if isinstance(files, Mapping) else files:
                data = content.encode(errors="replace") if isinstance(content, str) else content
                (staging / str(len(names))).write_bytes(data)
                names.append(name)
            for parent in {(folder / name).parent for name in names}:
                parent.mkdir(parents=True, exist_ok=True)
            for name in names:
                if (folder / name).is_dir():
                    raise InputError(
                        "is a folder, so the result cannot be written there.", str(folder / name)
                    )
            for index, name in enumerate(names):
                os.replace(staging / str(index), folder / name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"cannot write there: {error.strerror}. Choose another place.", str(folder)
        ) from None


def write_file(path: Path, content: str | bytes) -> None:
    write_files(path.parent, {path.name: content})


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}"
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()
