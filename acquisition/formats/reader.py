"""Recognize a sweep file by its content, and read it."""

from os import PathLike
from pathlib import Path

from ...processing.errors import InputError
from .citi import is_citi, read_citi
from .columns import find_header, read_columns
from .hp85071 import with_geometry
from .sweep_file import SweepFile
from .text import HEAD_LINES, STARTS_WITH_NUMBER, read_text
from .touchstone import has_option_line, ports_in_name, read_touchstone


def read_sweep_file(path: str | PathLike[str]) -> SweepFile:
    """Read any format in docs/files.md. A bad file raises `InputError` with its line and the cause."""
    text = read_text(Path(path))
    if is_citi(text):
        return read_citi(text)
    if has_option_line(text):
        return read_touchstone(text)
    header = find_header(text.lines)
    if header is not None and not (ports_in_name(text) and text.lines[header][1].startswith("!")):
        return with_geometry(read_columns(text, header), text, header)
    if not any(STARTS_WITH_NUMBER.match(line) for _, line in text.lines[:HEAD_LINES]):
        raise InputError(f"{path} is not a sweep that permabench can read: it has no rows of numbers.")
    return read_touchstone(text)
