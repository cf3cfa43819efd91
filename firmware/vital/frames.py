"""Checked frames over a serial port."""

from array import array

from firmware.native import Block, deframe, frame, pointer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.native import Pointer
    from hal.ports import Serial

# The words of vr_deframer in frame.h
_READ = 0
_TAG = 1
_DAMAGED = 2
_WORDS = 5


class Frames:
    """Frames are keyed by direction, so a line looped back on itself carries nothing."""

    def __init__(self, port: "Serial", capacity: int, send_key: int, receive_key: int) -> None:
        self.body = Block(capacity + 3)
        self.length = 0
        self._port = port
        self._capacity = capacity
        self._send_key = send_key
        self._receive_key = receive_key
        self._line = Block(2 * capacity + 12)
        self._chunk = Block(capacity + 32)
        self._chunk_length = 0
        self._state = array("i", [0] * _WORDS)
        self._deframer = pointer(self._state)

    @property
    def damaged(self) -> int:
        return self._state[_DAMAGED]

    def send(self, tag: int, body: "Pointer", length: int) -> None:
        line = self._line
        self._port.write(line.data, frame(line.pointer, tag, body, length, self._send_key))

    def fill(self) -> int:
        """Read the port once, which bounds the work however much noise arrives."""
        self._state[_READ] = 0
        self._chunk_length = length = self._port.read_into(self._chunk.data)
        return length

    def take(self) -> int:
        """The tag of the next frame that `fill` completed, or -1. Call it until it says -1."""
        if self._state[_READ] == self._chunk_length:
            return -1
        self.length = length = deframe(
            self._deframer,
            self._chunk.pointer,
            self._chunk_length,
            self.body.pointer,
            self._capacity,
            self._receive_key,
        )
        return -1 if length < 0 else self._state[_TAG]
