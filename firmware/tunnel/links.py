"""CAN frames and datagrams, carried in the plant link's frames."""

from firmware.native import Block, copy, get_bits, pointer, put_bits
from firmware.tunnel import tags
from firmware.tunnel.queue import Queue
from firmware.vital.frames import Frames

CAN_BYTES = 12


class Can:
    def __init__(self, frames: Frames, places: int) -> None:
        self.queue = Queue(places, CAN_BYTES)
        self._frames = frames
        self._body = Block(CAN_BYTES)
        self._identifier = self._mask = 0

    def accept(self, identifier: int, mask: int) -> None:
        self._identifier = identifier & mask
        self._mask = mask

    def send(self, identifier: int, data: bytearray) -> None:
        put_bits(self._body.pointer, 0, 29, identifier)
        copy(self._body.pointer, 4, pointer(data), 0, 8)
        self._frames.send(tags.CAN, self._body.pointer, CAN_BYTES)

    def hear(self, body: Block, length: int) -> None:
        if length == CAN_BYTES and get_bits(body.pointer, 0, 29) & self._mask == self._identifier:
            self.queue.put(body.pointer, 0, length)

    def receive(self, data: bytearray) -> int:
        queue = self.queue
        if not queue.count:
            return -1
        at = queue.take()
        copy(pointer(data), 0, queue.store.pointer, at + 4, 8)
        return get_bits(queue.store.pointer, 8 * at, 29)


class Datagram:
    def __init__(self, frames: Frames, places: int, longest_bytes: int) -> None:
        self.queue = Queue(places, longest_bytes)
        self._frames = frames
        self._body = Block(2 + longest_bytes)

    def send(self, address: int, data: bytearray, length: int) -> None:
        if 2 + length <= len(self._body.data):
            put_bits(self._body.pointer, 0, 16, address)
            copy(self._body.pointer, 2, pointer(data), 0, length)
            self._frames.send(tags.DATAGRAM, self._body.pointer, 2 + length)

    def hear(self, body: Block, length: int) -> None:
        if length > 2:
            self.queue.put(body.pointer, 2, length - 2)

    def receive(self, data: bytearray) -> int:
        queue = self.queue
        while queue.count:
            at = queue.take()
            if queue.length <= len(data):
                copy(pointer(data), 0, queue.store.pointer, at, queue.length)
                return queue.length
        return 0
