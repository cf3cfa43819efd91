"""Real connections with no hardware: ptys joined as a cable would join them."""

import os
import select
import time
import tty
from contextlib import suppress
from threading import Thread


class Cable:
    """Joins two or more ports, at `ends`. With three or more, a line is heard by all the others."""

    def __init__(self, folder, *names):
        self.ends = [str(folder / name) for name in names]
        self.carries = True
        self.plug_in()

    def plug_in(self):
        self._ptys = [os.openpty() for _ in self.ends]
        for (near, far), end in zip(self._ptys, self.ends, strict=True):
            tty.setraw(far)
            os.set_blocking(near, False)
            os.symlink(os.ttyname(far), end)
        self._plugged = True
        self._thread = Thread(target=self._carry, daemon=True)
        self._thread.start()

    def _carry(self):
        nears = [near for near, _ in self._ptys]
        while self._plugged:
            for near in select.select(nears if self.carries else [], [], [], 0.02)[0]:
                data = os.read(near, 65536)
                for other in set(nears) - {near} if self.carries else ():
                    with suppress(BlockingIOError):
                        os.write(other, data)

    def inject(self, end, data):
        os.write(self._ptys[end][0], data)

    def close(self):
        """As when a USB adapter is pulled out: its device goes."""
        if self._plugged:
            self._plugged = False
            self._thread.join()
            for pty, end in zip(self._ptys, self.ends, strict=True):
                os.unlink(end)
                os.close(pty[0])
                os.close(pty[1])


def eventually(condition, within_s=20):
    deadline_s = time.monotonic() + within_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.005)
    return found
