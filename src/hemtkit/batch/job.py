"""Extract every device under a folder, keeping each result as it comes so that a run can resume."""

import hashlib
import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hemtkit.batch.discovery import Unit, find_devices, fingerprint, place_of
from hemtkit.errors import HemtkitError, InputError
from hemtkit.executor import run_all
from hemtkit.formats.folder import Progress, read_measurements, silent
from hemtkit.formats.output import write_cache_entry

_STORE = ".results"


@dataclass(frozen=True)
class Task:
    """The files travel with the task, since a worker may share no folder with the client."""

    name: str
    contents: dict[str, bytes]
    fmax: float | None
    digest: str


def extract_task(task: Task) -> dict[str, Any]:
    """Return a device's place and its model as JSON text, or the cause of its failure."""
    from hemtkit.extraction.pipeline import extract_dataset

    header = next(iter(task.contents.values()))[:3000].decode(errors="replace")
    outcome: dict[str, Any] = place_of(task.name, header)
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, "batch")
        for name, data in task.contents.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(data)
        try:
            model = extract_dataset(read_measurements([root]), fmax=task.fmax).model
            return outcome | {"model": model.model_copy(update={"name": task.name}).to_json()}
        except HemtkitError as error:
            return outcome | {"error": str(error).replace(str(root), task.name)}
        except Exception as error:
            # One odd device must not stop a lot.
            return outcome | {"error": f"internal error ({type(error).__name__}: {error})"}


class Store:
    """One file a device, written atomically. Its first line is the digest of what it was made from."""

    def __init__(self, output: Path) -> None:
        self.folder = output / _STORE

    def _path(self, name: str) -> Path:
        return self.folder / f"{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:32]}.json"

    def has(self, name: str, digest: str) -> bool:
        if not self._path(name).is_file():
            return False
        first, _, body = self._path(name).read_text(encoding="utf-8", errors="replace").partition("\n")
        return first == digest and body.endswith("}")

    def put(self, name: str, digest: str, outcome: dict[str, Any]) -> None:
        write_cache_entry(self._path(name), f"{digest}\n{json.dumps(outcome)}")

    def get(self, name: str) -> dict[str, Any]:
        return dict(json.loads(self._path(name).read_text(encoding="utf-8").partition("\n")[2]))


@dataclass(frozen=True)
class Batch:
    units: list[Unit]
    store: Store
    extracted: int

    def outcomes(self) -> Iterator[tuple[str, dict[str, Any]]]:
        return ((unit.name, self.store.get(unit.name)) for unit in self.units)


def run_batch(
    root: Path,
    output: Path,
    fmax: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Batch:
    """Extract the devices that are missing from `output`, or whose files have changed."""
    units, store, done, extracted = find_devices(root, output), Store(output), 0, 0

    def tasks() -> Iterator[Task]:
        nonlocal done
        for unit in units:
            try:
                contents = unit.contents(root)
            except InputError as error:
                store.put(unit.name, "", place_of(unit.name, "") | {"error": str(error)})
                continue
            if store.has(unit.name, digest := fingerprint(contents, fmax)):
                done += 1
            else:
                yield Task(unit.name, contents, fmax, digest)

    for task, outcome in run_all(extract_task, tasks(), workers, scheduler):
        # With no digest, a device that lost its worker is tried again on the next run.
        store.put(
            task.name,
            task.digest if outcome else "",
            outcome or place_of(task.name, "") | {"error": "its worker died each time."},
        )
        done, extracted = done + 1, extracted + 1
        progress("Extracting", done, len(units))
    return Batch(units, store, extracted)
