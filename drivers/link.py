"""A VISA connection on which every call has a deadline, and every failure is an `InstrumentError`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..processing.errors import InputError, InstrumentError

_TIMEOUT_MS = 3000


class Link:
    def __init__(self, resource: str) -> None:
        import pyvisa

        self.resource = resource.strip()
        if not re.fullmatch(r"[\w-]+(::[!-~]+)?", self.resource):
            raise _not_a_resource(resource)
        # Only pyvisa-py understands "host,port". Otherwise pyvisa prefers a vendor's VISA if there is one.
        backend = "@py" if re.match(r"TCPIP\d*::[^:]+,\d+::", self.resource, re.IGNORECASE) else ""
        try:
            manager = pyvisa.ResourceManager(backend)
            self._device: Any = manager.open_resource(self.resource, open_timeout=_TIMEOUT_MS)
            self._device.timeout = _TIMEOUT_MS
        except Exception as error:  # The backends raise anything, down to a bare Exception.
            if getattr(error, "abbreviation", "") == "VI_ERROR_INV_RSRC_NAME":
                raise _not_a_resource(resource) from error
            raise InstrumentError(
                f"No instrument answers at {self.resource} ({_cause(error)}). "
                "Check the address, the cable and the power."
            ) from error

    def write(self, command: str) -> None:
        with self._doing(f"sending {command}"):
            self._device.write_raw(command.encode("ascii") + b"\n")

    def query(self, command: str) -> str:
        self.write(command)
        with self._doing(f"waiting for the reply to {command}"):
            # A line feed may be left over from a binary block.
            reply = self._device.read_raw().strip() or self._device.read_raw().strip()
            return reply.decode("ascii", "replace")

    def read_bytes(self, count: int) -> bytes:
        """Read by count. Binary data may hold any byte, so no end mark can be trusted."""
        with self._doing(f"reading {count} bytes of data"):
            return self._device.read_bytes(count)

    def poll(self) -> int:
        """Return the status byte by serial poll, which is answered even in mid-sweep."""
        with self._doing("polling its status"):
            return self._device.read_stb()

    def clear(self) -> None:
        with self._doing("clearing it"):
            self._device.clear()

    def close(self) -> None:
        with suppress(Exception):  # The link may be dead already, and there is nothing left to lose.
            self._device.close()

    @contextmanager
    def _doing(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise InstrumentError(
                f"The instrument at {self.resource} failed while {action.rstrip(';')} ({_cause(error)}). "
                "Check the cable and the instrument's display."
            ) from error


def _not_a_resource(text: str) -> InputError:
    return InputError(
        f"{text!r} is not a VISA resource. Examples are GPIB0::16::INSTR and TCPIP::gateway::gpib0,16::INSTR."
    )


def _cause(error: Exception) -> str:
    if isinstance(error, ConnectionError):
        return "the connection was refused or closed"
    text = getattr(error, "description", None) or str(error) or type(error).__name__
    return " ".join(text.split()).rstrip(".")
