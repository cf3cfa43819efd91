"""A clock that the test turns, and the test's end of a framed serial line."""

from firmware.native import crc24, pointer

WRAP = 2**29


class Clock:
    def __init__(self):
        self.time_us = WRAP - 30_000

    def now_us(self):
        return self.time_us % WRAP

    def wait(self, time_us):
        self.time_us += time_us


class Port:
    def __init__(self):
        self.written, self.waiting = bytearray(), bytearray()

    def write(self, data, length):
        self.written += data[:length]

    def read_into(self, data):
        length = min(len(data), len(self.waiting))
        data[:length] = self.waiting[:length]
        del self.waiting[:length]
        return length


def _checked(content, key):
    return content + crc24(pointer(content), len(content), key).to_bytes(3, "little")


class FarEnd:
    """Frames as docs/plant-link.md has them. `port` is for the firmware."""

    def __init__(self, send_key, receive_key):
        self.port = Port()
        self._send_key, self._receive_key = send_key, receive_key

    def say(self, tag, body=b""):
        content = _checked(tag.to_bytes(2, "little") + body, self._send_key)
        escaped = content.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
        self.port.waiting += b"\xc0" + escaped + b"\xc0"

    def take(self):
        """The tag and body of each frame that the firmware has sent since last time."""
        frames = []
        for escaped in filter(None, bytes(self.port.written).split(b"\xc0")):
            content = escaped.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
            assert content == _checked(content[:-3], self._receive_key)
            frames.append((int.from_bytes(content[:2], "little"), content[2:-3]))
        self.port.written.clear()
        return frames
