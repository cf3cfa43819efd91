"""The conversation with the other channel, over the cross link.

Each cycle, each channel sends its inputs and then its digest. A frame lost to noise is asked
for again; one that never comes is for the channel's deadline to find.
"""

from firmware.native import Block, copy, equal, get_bits, put_bits
from firmware.protocols import reasons
from firmware.vital.frames import Frames
from firmware.vital.trip import trip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Serial

# A frame's tag is its kind, with the cycle number in the low byte.
_HELLO = 0x100
_INPUTS = 0x200
_DIGEST = 0x300
_AGAIN = 0x400
_HALT = 0x500
_KEYS = (0xA11CE5, 0xB0B5ED)


class Peer:
    def __init__(
        self, port: "Serial", side: int, input_bytes: int, identity: bytes, starts: int
    ) -> None:
        """`identity` must be the same on both channels; `starts` counts this one's start-ups."""
        self._hello = Block(2 + len(identity))
        self._hello.data[2:] = identity
        put_bits(self._hello.pointer, 0, 16, starts)
        capacity = max(input_bytes, len(self._hello.data))
        self.frames = Frames(port, capacity, _KEYS[side], _KEYS[1 - side])
        self.starts = -1  # until it has said hello
        self.inputs = Block(capacity)
        self.input_length = -1  # until they have come for this cycle
        self.digest = -1  # likewise
        self._inputs_cycle = 0
        self._digest_cycle = 0
        self._own_digest = Block(3)
        self._own_digest_cycle = -1

    def listen(self) -> None:
        frames = self.frames
        if not frames.fill():
            return
        tag = frames.take()
        while tag >= 0:
            if tag == _INPUTS | self._inputs_cycle:
                self.input_length = frames.length
                copy(self.inputs.pointer, 0, frames.body.pointer, 0, frames.length)
            elif tag == _DIGEST | self._digest_cycle:
                self.digest = get_bits(frames.body.pointer, 0, 24)
            elif tag == _AGAIN | self._own_digest_cycle:
                self._repeat_digest()
            elif tag == _HELLO and self.starts < 0:
                self._greeted()
            elif tag == _HALT and self.starts >= 0:
                raise trip(reasons.PEER_HALTED)
            tag = frames.take()

    def _greeted(self) -> None:
        frames = self.frames
        length = len(self._hello.data)
        self.say_hello()
        if frames.length != length or not equal(
            frames.body.pointer, 2, self._hello.pointer, 2, length - 2
        ):
            raise trip(reasons.PEER_MISMATCH)
        self.starts = get_bits(frames.body.pointer, 0, 16)
        self.input_length = self.digest = -1  # Anything earlier is from a former life.

    def say_hello(self) -> None:
        self.frames.send(_HELLO, self._hello.pointer, len(self._hello.data))

    def say_halted(self) -> None:
        self.frames.send(_HALT, self._hello.pointer, 0)

    def send_inputs(self, inputs: Block, length: int) -> None:
        self.frames.send(_INPUTS | self._digest_cycle, inputs.pointer, length)

    def send_digest(self, digest: int) -> None:
        """This also frees `inputs` for the next cycle's, which may come hard on the digest."""
        self.input_length = -1
        self._inputs_cycle = (self._inputs_cycle + 1) & 0xFF
        self._own_digest_cycle = self._digest_cycle
        put_bits(self._own_digest.pointer, 0, 24, digest)
        self._repeat_digest()

    def _repeat_digest(self) -> None:
        self.frames.send(_DIGEST | self._own_digest_cycle, self._own_digest.pointer, 3)

    def ask_again(self, inputs: Block, length: int) -> None:
        if self._digest_cycle == 0:
            self.say_hello()
        self.send_inputs(inputs, length)
        if self._own_digest_cycle >= 0:
            self._repeat_digest()
        self.frames.send(_AGAIN | self._digest_cycle, inputs.pointer, 0)

    def end_cycle(self) -> None:
        self.digest = -1
        self._digest_cycle = self._inputs_cycle
