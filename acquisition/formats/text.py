"""From bytes on disk to numbered lines, for every text format."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...processing.core.errors import InputError

LARGEST_FILE = 512 * 2**20
MOST_LINES = 6_000_000
MOST_POINTS = 1_100_000
HEAD_LINES = 2000  # How far down a file its header may stand.
STARTS_WITH_NUMBER = re.compile(r'[\s"]*[+-]?[.,]?\d')
# How programs and spreadsheets write that they have no value.
NO_VALUE = (
    r"[+-]?(?:nan(?:\(\w*\))?|1\.#(?:qnan|ind)0*)|n/?a|null|none|missing|#n/a|#[a-z/0]+[!?]|#{3,}|-{1,3}"
)
STARTS_ROW = re.compile(
    rf'[\s"]*(?:\(|(?:{NO_VALUE}|[+-]?inf)[\s",;|(]+|[,;|][\s",;|(]*)?[+-]?[.,]?\d', re.IGNORECASE
)

Line = tuple[int, str]

# A spreadsheet's "#N/A" or "#REF!" is a spoiled number, not a comment.
_COMMENT = re.compile(r'[\s"]*([!%]|```|#(?!N/A|[A-Z/0]+[!?]|#{3}))')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_CHARACTERS = {
    "\ufeff": "", "\u200b": "", "\u2212": "-", "\u2013": "-", "\xa0": " ", "\uff08": "(", "\uff09": ")",
}  # fmt: skip
_OTHER_KINDS = (
    (rb"SQLite format 3", "is a database, not a saved sweep. For a run, use replay"),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "is a spreadsheet or an archive. Save the sweep as text or CSV"),
    (rb"\x89HDF", "is an HDF5 file. For dotTHz, use tds"),
    (rb"\x80[\x02-\x05]", "is a Python pickle, which is unsafe to open. Save the sweep as Touchstone"),
)


@dataclass(frozen=True)
class Text:
    """The lines that are not blank, stripped, each with its number in the file."""

    path: Path
    lines: list[Line]
    ends_with_newline: bool

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    @staticmethod
    def without_comments(lines: Sequence[Line]) -> list[Line]:
        return [row for row in lines if row[1][0].isdigit() or not _COMMENT.match(row[1])]


def check_size(text: Text, points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(f"{text.path} has {points:,} points, more than the limit of {MOST_POINTS:,}.")


def typed_path(text: str) -> Path:
    """A leading ~ is the home folder, if there is such a one."""
    try:
        return Path(text).expanduser()
    except RuntimeError:
        return Path(text)


def read_decoded(path: Path, largest: int) -> str:
    """Return a file of at most `largest` bytes as text, whatever its encoding and line ends."""
    data = _read_bytes(path, largest)
    for signature, cause in _OTHER_KINDS:
        if re.match(signature, data):
            raise InputError(f"{path} {cause}.")
    text = _decode(data, path).rstrip("\x1a")  # The end-of-file mark of DOS.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> Text:
    text = read_decoded(path, LARGEST_FILE)
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{path} is longer than the limit of {MOST_LINES:,} lines.")
    if found := re.search("[\x00-\x08\x0e-\x1f]", text[:4096]) or ("\0" in text and re.search("\0", text)):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: this is binary data, not a saved sweep.")
    for odd, plain in _ODD_CHARACTERS.items():
        text = text.replace(odd, plain)
    # A spreadsheet saves a blank row as its separators alone.
    lines = [(n, line.strip(" ")) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t\f,;|"')]
    if not lines:
        raise InputError(f"{path} is empty.")
    return Text(path, lines, text[-1].isspace())


def _read_bytes(path: Path, largest: int) -> bytes:
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        if path.stat().st_size > largest:
            raise InputError(f"{path} is larger than the limit of {largest >> 20} MiB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding in (None, "utf-8-sig"):
            # Which code page hardly matters: numbers and keywords are ASCII in all of them.
            return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        raise InputError(f"{path} is cut off or binary: byte {error.start} is not {encoding}.") from error
