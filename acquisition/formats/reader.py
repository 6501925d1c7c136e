"""Recognize a sweep file by its content, and read it."""

from os import PathLike
from pathlib import Path

from ...processing.errors import InputError
from .columns import find_header, read_columns
from .hp85071 import with_geometry
from .sweep_file import SweepFile
from .text import read_text
from .touchstone import has_option_line, ports_in_name, read_touchstone


def read_sweep_file(path: str | PathLike[str]) -> SweepFile:
    """Read Touchstone, a METAS table or 85071-style text. A bad file raises `InputError` with its line."""
    text = read_text(Path(path))
    if has_option_line(text):
        return read_touchstone(text)
    header = find_header(text)
    if ports_in_name(text) and (header is None or text.lines[header][1].startswith("!")):
        return read_touchstone(text)
    if header is None:
        raise InputError(
            f"{path} is not a sweep that permabench can read: it has neither a Touchstone option line "
            "(# GHz S MA R 50) nor a header row that names the frequency and S-parameters."
        )
    return with_geometry(read_columns(text, header), text, header)
