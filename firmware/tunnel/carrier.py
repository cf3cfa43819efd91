"""A serial link that carries just a node's CAN frames and datagrams."""

from firmware.tunnel import links, tags
from firmware.vital.frames import Frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Serial

_MOST_READS = 8  # in one call, so that a flood cannot hold up a cycle


class Carrier:
    def __init__(
        self, port: "Serial", capacity: int, can_frames: int, datagrams: int, datagram_bytes: int
    ) -> None:
        """The numbers size its buffers. Give 0 for what the node does not use."""
        capacity = max(capacity, 2 + datagram_bytes, links.CAN_BYTES)
        self.frames = frames = Frames(port, capacity, tags.TO_RIG_KEY, tags.TO_NODE_KEY)
        self.can = links.Can(frames, can_frames)
        self.datagram = links.Datagram(frames, datagrams, datagram_bytes)

    def listen(self) -> None:
        """Call it whenever bytes arrive: the time of a tick's arrival sets a tunnel's clock."""
        frames = self.frames
        for _ in range(_MOST_READS):
            if not frames.fill():
                return
            tag = frames.take()
            while tag >= 0:
                if tag == tags.CAN:
                    self.can.hear(frames.body, frames.length)
                elif tag == tags.DATAGRAM:
                    self.datagram.hear(frames.body, frames.length)
                else:
                    self.hear_plant(tag, frames.length)
                tag = frames.take()

    def hear_plant(self, tag: int, length: int) -> None:
        """A node whose sensors and pins are wired has no use for it."""
