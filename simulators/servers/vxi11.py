"""A VXI-11 core server on 127.0.0.1, like a LAN gateway with one GPIB instrument behind it.

It has no port mapper, so clients name the port: TCPIP::127.0.0.1,PORT::gpib0,16::INSTR.
"""

import struct

from .server import Connection, Server

_CREATE_LINK, _WRITE, _READ, _STATUS, _CLEAR = 10, 11, 12, 13, 15
_WITHOUT_EFFECT = (14, 16, 17, 18, 19, 20, 23)  # Trigger, remote, local, lock, unlock, SRQ, destroy link.
_NO_DEVICE, _UNSUPPORTED, _TIMED_OUT = 3, 8, 15
_FLAG_END, _FLAG_TERMINATOR = 8, 128
_GOT_COUNT, _GOT_TERMINATOR, _GOT_END = 1, 2, 4
_LAST_FRAGMENT = 0x80000000
_LARGEST_MESSAGE = 1 << 20
_DEVICE_NAMES = (b"gpib0,16", b"inst0")


class Vxi11Server(Server):
    _RESOURCE = "TCPIP::127.0.0.1,{port}::gpib0,16::INSTR"
    _ONE_AT_A_TIME = False

    def _serve(self, connection: Connection) -> None:
        _Session(connection).run()


class _Session:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._device = connection, connection.device

    def run(self) -> None:
        try:
            while True:
                reply = self._answer(self._read_record())
                self._connection.send(_words(_LAST_FRAGMENT | len(reply)) + reply)
        except struct.error:
            raise EOFError("The client does not speak RPC.") from None

    def _read_record(self) -> bytes:
        record, mark = b"", 0
        while not mark & _LAST_FRAGMENT:
            (mark,) = struct.unpack(">I", self._connection.receive_exactly(4))
            size = mark & ~_LAST_FRAGMENT
            if len(record) + size > _LARGEST_MESSAGE + 1024:
                raise EOFError
            record += self._connection.receive_exactly(size)
        return record

    def _answer(self, call: bytes) -> bytes:
        """Return the reply to one ONC RPC call (RFC 5531)."""
        call_id, _, _, _, _, procedure = struct.unpack_from(">6I", call)
        arguments = call[24:]
        for _ in ("credentials", "verifier"):
            size = len(_opaque(arguments, 4))
            arguments = arguments[8 + size + -size % 4 :]
        return _words(call_id, 1, 0, 0, 0, 0) + self._perform(procedure, arguments)

    def _perform(self, procedure: int, arguments: bytes) -> bytes:
        if procedure == _CREATE_LINK:
            known = _opaque(arguments, 12).lower() in _DEVICE_NAMES
            return _words(0 if known else _NO_DEVICE, 1, 0, _LARGEST_MESSAGE)
        if procedure == _WRITE:
            (flags,), data = struct.unpack_from(">I", arguments, 12), _opaque(arguments, 16)
            self._device.write(data + b"\n" * bool(flags & _FLAG_END))
            return _words(0, len(data))
        if procedure == _READ:
            return self._read(*struct.unpack_from(">4x2I4x2I", arguments))
        if procedure == _STATUS:
            return _words(0, self._device.poll())
        if procedure == _CLEAR:
            self._device.clear()
            return _words(0)
        return b"" if procedure == 0 else _words(0 if procedure in _WITHOUT_EFFECT else _UNSUPPORTED)

    def _read(self, count: int, timeout_ms: int, flags: int, character: int) -> bytes:
        terminator = bytes([character & 0xFF]) if flags & _FLAG_TERMINATOR else b""
        reply = self._connection.await_reply(count, terminator, timeout_ms / 1000)
        if reply is None:
            return _words(_TIMED_OUT, 0, 0)
        data, ended = reply
        reason = _GOT_END * ended | _GOT_COUNT * (len(data) == count)
        reason |= _GOT_TERMINATOR * bool(terminator and data.endswith(terminator))
        return _words(0, reason, len(data)) + data + bytes(-len(data) % 4)


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _opaque(data: bytes, at: int) -> bytes:
    (size,) = struct.unpack_from(">I", data, at)
    return data[at + 4 : at + 4 + size]
