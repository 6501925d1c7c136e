"""Write results without ever destroying anything but an earlier result."""

import os
import re
import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...processing.core.errors import InputError

PLOT_SIGNATURE = "permabench plot"
_OURS = re.compile(
    rb"\A(file_number,)?frequency_hz,(eps_real|R_exact),|\A(thickness_m|averages|dwell_s),(typical|error),|\A...name,method,points,|"
    rb"\Apole_real,pole_imag,residue_real,|\Atime_s,interval,inverse,|\Alayer,thickness_m,eps_real,eps_loss,cond|"
    rb"\Aunknown,value,layer_|\Asample,score,threshold,passed\n|" + PLOT_SIGNATURE.encode()
)


_TABLE = re.compile(rb"\A[a-z_]+(,\w+)+\n[-\d]")


def check_can_write(path: Path, replacing: bool = True, header: bytes | None = None) -> None:
    """Refuse a place that cannot take a result, before the work is done and not after.

    Only a file that shows itself to be an earlier result may be replaced, and without `replacing` none.
    A table shows that by having the same `header`. An empty one stands for a header that is not known yet.
    """
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: permission is denied.")
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(2000)
            same_table = header is not None and _TABLE.match(head) and head.startswith(header)
            if head and not (replacing and (same_table or _OURS.search(head))):
                raise InputError(f"{path} exists already, and will not be overwritten. Choose another name.")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def write_result(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the earlier result whole."""
    check_can_write(path, header=content[: content.find(b"\n") + 1][:2000] or None)
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(4)}.part")
    try:
        if path.exists() and not path.is_file():  # A pipe or a device.
            path.write_bytes(content)
        else:
            draft.write_bytes(content)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def conflicts(contents: Mapping[Path, bytes]) -> bool:
    """Return whether a different file has one of the names."""
    try:
        return any(path.exists() and path.read_bytes() != content for path, content in contents.items())
    except OSError:
        return True


def write_new(contents: Mapping[Path, bytes]) -> None:
    """Write files and their folders; or none, if a different file has one of the names."""
    try:
        fresh = {
            p: content for p, content in contents.items() if not (p.is_file() and p.read_bytes() == content)
        }
        for path in fresh:
            path.parent.mkdir(parents=True, exist_ok=True)
            check_can_write(path, replacing=False)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from error
    for path, content in fresh.items():
        write_result(path, content)


def unused_name(path: Path) -> Path:
    """Return `path`, or the same with a number if it is taken."""
    free, number = path, 1
    while free.exists():
        number += 1
        free = path.with_stem(f"{path.stem}-{number}")
    return free
