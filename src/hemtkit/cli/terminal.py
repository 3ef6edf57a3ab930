"""What the commands print. Results go to standard output, and messages to standard error."""

import json
import re
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hemtkit.errors import Notice

_SHOWN_PER_CODE = 3


def printable(text: str) -> str:
    """Return text without the control characters that a file name could steer a terminal with."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def print_notices(notices: Sequence[Notice]) -> None:
    groups: dict[str, list[Notice]] = {}
    for notice in notices:
        groups.setdefault(notice.code, []).append(notice)
    for code, group in groups.items():
        shown = group[
            : 1
            if len({notice.message for notice in group}) == 1
            else 20
            if code == "unreadable"
            else _SHOWN_PER_CODE
        ]
        for notice in shown:
            say(f"warning [{code}] {notice}")
        if len(group) > len(shown):
            say(f"warning [{code}] ... and likewise in {len(group) - len(shown)} more.")


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in header:
        table.add_column(Text(printable(name)), overflow="fold")
    for row in rows:
        table.add_row(
            *(
                Text(printable(str(cell)), style="yellow" if cell in ("assumed", "missed") else "")
                for cell in row
            )
        )
    if title:
        print(textwrap.fill(printable(title), 110))
    Console(width=None if sys.stdout.isatty() else 200).print(table)
    print()


@contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a progress callback. It shows a bar on a terminal, and an occasional line in a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("")
            yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)
        return
    last = time.monotonic()

    def log(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > 2:
            last = time.monotonic()
            say(f"{stage}: {done} of {total}")

    yield log
