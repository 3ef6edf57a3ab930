"""Find the devices under a folder tree, and where on which wafer each one lies."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from hemtkit import __version__
from hemtkit.errors import InputError
from hemtkit.formats.device_toml import settings_file
from hemtkit.formats.folder import is_unrelated, walk
from hemtkit.formats.text import read_bytes
from hemtkit.measurements.roles import role_in_name

_INTEGER = r"([-+mn]?\d{1,4})"
_LOT = re.compile(r"(?i)(?<![a-z])lot[\s_=:\"-]*([a-z0-9]+)")
_WAFER = re.compile(r"(?i)(?<![a-z])(?:wafer|wfr)[\s_=:\"-]*([a-z0-9]+)|(?<![a-z0-9])w(\d{1,2})(?![a-z0-9.])")
_POSITIONS = (
    re.compile(rf"(?i)(?<![a-z0-9])(?:die_?)?x[\s_=:]*{_INTEGER}[\s_,;]*y[\s_=:]*{_INTEGER}"),
    re.compile(rf"(?i)(?:die|chip|site)[\s_=:(\"]*{_INTEGER}[\s_,.]+{_INTEGER}"),
)
_ROW_COLUMN = re.compile(rf"(?i)(?<![a-z0-9])r(?:ow)?_?{_INTEGER}_?c(?:ol)?_?{_INTEGER}")
_DEVICE = re.compile(r"(?i)(?<![a-z])(?:die|dut|device|chip|site)[_-]?\d+")


@dataclass(frozen=True)
class Unit:
    """One device: its files by their path from the root, with the dummies and settings above it."""

    name: str
    files: tuple[str, ...]

    def contents(self, root: Path) -> dict[str, bytes]:
        return {name: read_bytes(root / name, name) for name in self.files}


def fingerprint(contents: dict[str, bytes], options: object) -> str:
    """Return a digest that changes with the files, the options or the release."""
    digest = hashlib.sha256(f"{__version__} {options}".encode())
    for name, data in contents.items():
        digest.update(f"{name} {len(data)}".encode(errors="replace") + data)
    return digest.hexdigest()


def position_in(text: str) -> tuple[int, int] | None:
    def integer(word: str) -> int:
        return -int(word[1:]) if word[0] in "mnMN" else int(word)

    for pattern in _POSITIONS:
        if match := pattern.search(text):
            return integer(match[1]), integer(match[2])
    match = _ROW_COLUMN.search(text)
    return (integer(match[2]), integer(match[1])) if match else None


def place_of(path: str, header: str) -> dict[str, str | int | None]:
    """Return lot, wafer and die position, from the path or else from a file's header."""
    lot, wafer = (pattern.search(path) or pattern.search(header) for pattern in (_LOT, _WAFER))
    x, y = position_in(path) or position_in(header) or (None, None)
    return {
        "lot": lot[1] if lot else None,
        "wafer": (wafer[1] or wafer[2]) if wafer else None,
        "x": x,
        "y": y,
    }


def find_devices(root: Path, output: Path) -> list[Unit]:
    """Return one device for each folder of measurements, or for each die that its files' names tell apart."""
    if not root.is_dir():
        raise InputError("is no folder.", str(root))
    groups: dict[tuple[Path, str], list[str]] = {}
    dummies: dict[Path, list[str]] = {}
    own = output.resolve()
    for path in walk(root):
        if (
            is_unrelated(path)
            or (own != root.resolve() and own in path.resolve().parents)
            or path.name.startswith("devices.")
        ):
            continue
        relative = path.relative_to(root)
        if role_in_name(path.name) in ("open", "short"):
            dummies.setdefault(relative.parent, []).append(relative.as_posix())
            continue
        found = next(
            filter(None, (pattern.search(path.stem) for pattern in (*_POSITIONS, _ROW_COLUMN, _DEVICE))), None
        )
        groups.setdefault((relative.parent, path.stem[: found.end()] if found else ""), []).append(
            relative.as_posix()
        )
    units = []
    for (folder, tag), names in groups.items():
        if (
            not tag
            and all(name.lower().endswith(".txt") and ".s2p" not in name.lower() for name in names)
            and len(groups) > 1
            and any(folder in other.parents for other, _ in groups)
        ):
            continue
        upward = [folder, *folder.parents]
        shared = next((dummies[parent] for parent in upward if parent in dummies), [])
        found_settings = filter(None, (settings_file(root / parent) for parent in upward))
        settings = [path.relative_to(root).as_posix() for path in found_settings]
        units.append(Unit((folder / tag).as_posix(), (*names, *shared, *settings)))
    if not units:
        raise InputError("holds no measurements.", str(root))
    return units
