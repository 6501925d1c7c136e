"""A run: one SQLite file of raw traces, to which rows are only ever added. docs/files.md has the format."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..drivers.analyzer import Reading, SweepSettings
from ..processing.errors import InputError
from ..processing.models.layers import Layer
from ..processing.recipe import Recipe
from ..processing.traces import Sweep

APPLICATION_ID = 0x5045524D  # "PERM"
FORMAT_VERSION = 1
_BUSY_SECONDS = 5.0

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE traces (
    id INTEGER PRIMARY KEY,
    role TEXT NOT NULL,
    taken TEXT NOT NULL,
    software TEXT NOT NULL,
    instrument TEXT NOT NULL,
    settings TEXT NOT NULL,
    corrected INTEGER,
    warnings TEXT NOT NULL,
    kind TEXT NOT NULL,
    parameters TEXT NOT NULL,
    checksum INTEGER NOT NULL,
    axis BLOB NOT NULL,
    data BLOB NOT NULL
);
CREATE TABLE recipes (
    id INTEGER PRIMARY KEY,
    trace INTEGER NOT NULL REFERENCES traces,
    saved TEXT NOT NULL,
    recipe TEXT NOT NULL
);
CREATE TABLE notes (id INTEGER PRIMARY KEY, written TEXT NOT NULL, text TEXT NOT NULL);
COMMIT;
"""


class RunFile:
    """An existing run. Each call is one transaction, so nothing stays open, and any thread may call."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        if not self.path.is_file():
            raise InputError(f"There is no run file at {self.path}.")
        if not is_run_file(self.path):
            raise InputError(f"{self.path} is not a permabench run. For a saved sweep, use extract.")
        with self._transaction("read") as database:
            (found,) = database.execute("PRAGMA user_version").fetchone()
        if found > FORMAT_VERSION:
            raise InputError(
                f"{self.path} is in format {found}, from a newer permabench. Upgrade to open it."
            )

    @classmethod
    def create(cls, path: str | PathLike[str]) -> Self:
        """Start a new run. An existing file is never touched."""
        path = Path(path)
        check_can_create(path)
        try:
            path.touch(exist_ok=False)
        except OSError as error:
            raise InputError(f"Cannot create {path}: {error.strerror}.") from error
        try:
            with closing(sqlite3.connect(path)) as database:
                database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            path.unlink()
            raise InputError(f"Cannot create {path}: {error}.") from error
        return cls(path)

    def add_trace(self, role: str, reading: Reading, recipe: Recipe) -> int:
        """Commit a trace with the recipe that stood when it was taken, and return its id."""
        axis, data = reading.sweep.frequency.astype("<f8").tobytes(), reading.sweep.s.astype("<c16").tobytes()
        row = {
            "role": role,
            "taken": _now(),
            "software": version("permabench"),
            "instrument": reading.instrument,
            "settings": _to_json(asdict(reading.settings)),
            "corrected": reading.corrected,
            "warnings": _to_json(reading.warnings),
            "kind": "sweep",
            "parameters": _to_json(reading.parameters),
            "checksum": zlib.crc32(axis + data),
            "axis": axis,
            "data": data,
        }
        with self._transaction(f"save the {role} in") as database:
            names = ", ".join(row)
            insert = f"INSERT INTO traces ({names}) VALUES ({', '.join('?' * len(row))})"
            trace = database.execute(insert, tuple(row.values())).lastrowid or 0
            _insert_recipe(database, trace, recipe)
        return trace

    def amend_recipe(self, trace: int, recipe: Recipe) -> None:
        """Make this the recipe of a trace. The earlier ones stay in the file."""
        with self._transaction("save the settings in") as database:
            _insert_recipe(database, trace, recipe)

    def add_note(self, text: str) -> None:
        storable = text.encode("utf-8", "replace").decode()
        with self._transaction("save the note in") as database:
            database.execute("INSERT INTO notes (written, text) VALUES (?, ?)", (_now(), storable))

    def notes(self) -> list[str]:
        with self._transaction("read") as database:
            return [row["text"] for row in database.execute("SELECT text FROM notes ORDER BY id")]

    def roles(self) -> dict[int, str]:
        """Return the role of each trace by its id, oldest first."""
        with self._transaction("read") as database:
            return dict(map(tuple, database.execute("SELECT id, role FROM traces ORDER BY id")))

    def taken(self, trace: int) -> str:
        """Return when a trace arrived, in ISO 8601."""
        with self._row("SELECT taken FROM traces WHERE id = ?", trace) as row:
            return str(row["taken"])

    def reading(self, trace: int) -> Reading:
        with self._row("SELECT * FROM traces WHERE id = ?", trace) as row:
            if zlib.crc32(row["axis"] + row["data"]) != row["checksum"]:
                raise ValueError("its checksum is wrong")
            parameters = tuple(json.loads(row["parameters"]))
            ports = 1 if len(parameters) == 1 else 2
            s = np.frombuffer(row["data"], "<c16").reshape(-1, ports, ports)
            return Reading(
                Sweep(np.frombuffer(row["axis"], "<f8"), s, f"The {row['role']} in {self.path.name}"),
                parameters,
                row["instrument"],
                SweepSettings(**json.loads(row["settings"])),
                None if row["corrected"] is None else bool(row["corrected"]),
                tuple(json.loads(row["warnings"])),
            )

    def recipe(self, trace: int) -> Recipe:
        with self._row("SELECT recipe FROM recipes WHERE trace = ? ORDER BY id DESC", trace) as row:
            fields = dict(json.loads(row["recipe"], object_hook=_from_json))
            return Recipe(**{name: _frozen(value) for name, value in fields.items()})

    @contextmanager
    def _row(self, query: str, trace: int) -> Iterator[sqlite3.Row]:
        with self._transaction("read") as database:
            row = database.execute(query, (trace,)).fetchone()
        if row is None:
            raise InputError(f"{self.path} has no trace {trace}.")
        try:
            yield row
        except (ValueError, TypeError) as error:
            raise InputError(f"Trace {trace} in {self.path} is damaged: {error}.") from error

    @contextmanager
    def _transaction(self, action: str) -> Iterator[sqlite3.Connection]:
        # Not read-only even to read: after a crash, the first reader has to roll the journal back.
        try:
            if not self.path.is_file():
                raise sqlite3.OperationalError("the file is gone")
            with closing(sqlite3.connect(self.path, timeout=_BUSY_SECONDS)) as database, database:
                database.row_factory = sqlite3.Row
                yield database
        except sqlite3.Error as error:
            raise InputError(f"Cannot {action} {self.path}: {error}.") from error


def check_can_create(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already, and a run is never overwritten. Choose another name.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot create {path}: the folder {path.parent} does not exist.")


def is_run_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            header = file.read(72)
    except OSError:
        return False
    return header.startswith(b"SQLite format 3\0") and header[68:] == APPLICATION_ID.to_bytes(4, "big")


def _insert_recipe(database: sqlite3.Connection, trace: int, recipe: Recipe) -> None:
    row = (trace, _now(), _to_json(asdict(recipe)))
    database.execute("INSERT INTO recipes (trace, saved, recipe) VALUES (?, ?, ?)", row)


def _to_json(value: Any) -> str:
    def plain(other: Any) -> Any:
        return {"real": other.real, "imag": other.imag} if isinstance(other, complex) else other.tolist()

    return json.dumps(value, default=plain)


def _from_json(fields: dict[str, Any]) -> Any:
    if fields.keys() == {"real", "imag"}:
        return complex(**fields)
    return Layer(**fields) if "eps" in fields else fields


def _frozen(value: Any) -> Any:
    """JSON has no tuples."""
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
