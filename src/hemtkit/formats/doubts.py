"""What is uncertain in a file's name and comments, unless the data or `device.toml` settle it."""

import math
import re
from collections.abc import Iterator

import numpy as np

from hemtkit.errors import Notice
from hemtkit.formats.unused import unused
from hemtkit.measurements.bias_text import READ_BACK
from hemtkit.measurements.naming import conditions_in, doubt_in, stated_in
from hemtkit.measurements.records import Measurements
from hemtkit.measurements.settings import FileSettings

_RAISED_SOURCE = re.compile(r"(?i)\bvs\s*=\s*-?0*\.?0*[1-9][\d.]*(?:\s?m?V)?")
_BARE_TEMPERATURE = re.compile(r"(?im)\btemp(?:erature)?\s*[=:]\s*-?\d+(?:\.\d+)?\s*$")
_WAY_OUT = "To be sure, set vgs and vds in device.toml."


def _of_name(contents: Measurements, source: str, settings: FileSettings) -> Iterator[Notice]:
    name = source.rsplit("/", 1)[-1]
    named = conditions_in(name)
    if any(getattr(settings, key) not in (None, getattr(named, key)) for key in ("vgs", "vds")):
        return
    in_sweeps = any(sweep.conditions.vds in (None, named.vds) for sweep in contents.sweeps)
    in_curves = any(np.all(table.vds == named.vds) for table in contents.iv)
    if (in_sweeps or in_curves) and (doubt := doubt_in(name)):
        yield Notice("bias-ambiguous", f"{doubt} {_WAY_OUT}", source)
    for key in ("vgs", "vds") if len(contents.iv) == 1 else ():
        stated, column = getattr(stated_in(name), key), getattr(contents.iv[0], key)
        if stated is None or np.ptp(column) > READ_BACK or doubt_in(name):
            continue
        if not math.isclose(stated, column[0], rel_tol=READ_BACK, abs_tol=READ_BACK):
            message = f"The name says {key} = {stated:g} V and the file {column[0]:g} V. The file's was used."
            yield Notice("bias-conflict", message, source)


def _of_comments(contents: Measurements, source: str, settings: FileSettings) -> Iterator[Notice]:
    unbiased = (sweep.comments for sweep in contents.sweeps if sweep.conditions.vds is None)
    for comments in dict.fromkeys(unbiased) if settings.vds is None else ():
        if doubt := doubt_in(comments):
            yield Notice("bias-ambiguous", f"{doubt.replace('this name', 'the comments')} {_WAY_OUT}", source)
    for comments in dict.fromkeys(record.comments for record in contents.records()):
        if raised := _RAISED_SOURCE.search(comments):
            yield unused(f"the comment {raised[0]!r} (the source was taken as grounded)")
        bare = _BARE_TEMPERATURE.search(comments)
        if bare and settings.temperature is None and stated_in(comments).temperature is None:
            yield unused(f"the comment {bare[0].strip()!r}, which has no unit")


def doubts_about(contents: Measurements, source: str, settings: FileSettings) -> list[Notice]:
    return [*_of_name(contents, source, settings), *_of_comments(contents, source, settings)]
