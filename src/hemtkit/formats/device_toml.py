"""Read `device.toml`."""

import difflib
import re
import tomllib
from pathlib import Path

from pydantic import ValidationError

from hemtkit.errors import InputError
from hemtkit.formats.text import decode, read_bytes
from hemtkit.measurements import settings as schema
from hemtkit.measurements.settings import Settings

FILE_NAME = "device.toml"


def _line_of(key: str, text: str) -> int | None:
    pattern = re.compile(rf"(^|[\s{{,\[.\"]){re.escape(key)}\"?\s*[=\]]")
    return next((number for number, line in enumerate(text.split("\n"), 1) if pattern.search(line)), None)


def _explain(error: ValidationError, text: str, source: str) -> InputError:
    first = error.errors()[0]
    keys = [str(part) for part in first["loc"]]
    cause = first["msg"].removeprefix("Value error, ")
    if first["type"] == "extra_forbidden":
        table = (
            Settings
            if len(keys) == 1
            else getattr(schema, f"{keys[0].removesuffix('s').capitalize()}Settings")
        )
        close = difflib.get_close_matches(keys[-1].lower(), table.model_fields, n=1)
        cause = "unknown key. " + (
            f"Did you mean {close[0]}?" if close else f"Known: {', '.join(table.model_fields)}."
        )
    elif keys == ["version"]:
        cause = "this version is newer than the installed hemtkit. Upgrade hemtkit."
    elif keys[-1] == "width" and first["type"] == "less_than":
        cause = 'a bare number is in metres. Write the unit, as in "200um".'
    return InputError(f"{'.'.join(keys)}: {cause}", source, _line_of(keys[-1], text))


def read_settings(path: Path) -> Settings:
    source = str(path)
    text = decode(read_bytes(path, source), source)
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        advice = 'Put a value that has a unit in straight quotes, as in Rg = "7.2 ohm".'
        raise InputError(f"not valid TOML: {error}. {advice}", source) from None
    except ValidationError as error:
        raise _explain(error, text, source) from None
