"""An evaluator channel's own duties: its self-test, its upkeep clocks and its diagnostic port.

None of it is compared, and the port can only be read. docs/axle-counter.md has the protocol.
"""

from array import array

from firmware.native import copy, get_bits, pointer
from firmware.vital.controller import Duty
from firmware.vital.frames import Frames
from firmware.vital.recorder import RECORD_BYTES
from firmware.vital.self_test import SelfTest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.axle_counter.evaluator import Evaluator
    from firmware.vital.channel import Channel
    from hal.ports import Hal

TO_EVALUATOR_KEY = 0xD1A601  # The last byte of each is the protocol's version.
FROM_EVALUATOR_KEY = 0xE7A101
# A request's tag is one of these, and its body the first row wanted.
COMPUTER = 1
SECTIONS = 2
POINTS = 3
HISTORY = 4
ROWS = 4  # in an answer, after the number of the first
ROW_WORDS = 4

_DAY_S = 86_400


class Diagnostics(Duty):
    def __init__(self, hal: "Hal", evaluator: "Evaluator", channel: "Channel") -> None:
        self.self_test = SelfTest(channel.state)
        self._evaluator = evaluator
        self._channel = channel
        self._side = hal.side
        self._answer = array("i", [0] * (1 + ROWS * ROW_WORDS))
        self._pointer = pointer(self._answer)
        self._frames = Frames(hal.line, 4 * len(self._answer), FROM_EVALUATOR_KEY, TO_EVALUATOR_KEY)
        # For each point and then each section: a mark that moves when it is used, and the day.
        things = len(evaluator.points) + len(evaluator.sections)
        self._marks = array("H", [0] * things)
        self._used_day = array("H", [0] * things)
        self._thing = 0

    def after_cycle(self) -> None:
        self.self_test.step()
        self._note_use()
        self.while_idle()

    def _note_use(self) -> None:
        points, sections = self._evaluator.points, self._evaluator.sections
        self._thing = thing = (self._thing + 1) % len(self._marks)
        mark = points[thing].count if thing < len(points) else sections[thing - len(points)].busy_ms
        if mark >= 0 and mark & 0xFFFF != self._marks[thing]:
            self._marks[thing] = mark & 0xFFFF
            self._used_day[thing] = self._today()

    def _today(self) -> int:
        return self._channel.recorder.seconds // _DAY_S

    def while_idle(self) -> None:
        """Answers one request at most."""
        frames = self._frames
        table = first = 0
        tag = frames.take() if frames.fill() else -1
        while tag >= 0:
            if frames.length == 2:
                table, first = tag, get_bits(frames.body.pointer, 0, 16)
            tag = frames.take()
        if COMPUTER <= table <= HISTORY:
            self._answer[0] = first
            rows = self._describe() if table == COMPUTER else self._list(table, first)
            frames.send(table, self._pointer, 4 + 4 * ROW_WORDS * rows)

    def _describe(self) -> int:
        channel, evaluator = self._channel, self._evaluator
        recorder, links = channel.recorder, evaluator.links
        self._put(0, links.address << 1 | self._side, channel.reason, recorder.seconds, recorder.ms)
        self._put(1, links.key, self.self_test.passes, recorder.places, channel.peer.frames.damaged)
        self._put(2, links.rejected[0], links.rejected[1], links.rejected[2], links.rejected[3])
        copy(self._pointer, 4 + 4 * ROW_WORDS * 3, pointer(channel.software), 0, 4 * ROW_WORDS)
        return ROWS

    def _list(self, table: int, first: int) -> int:
        evaluator, recorder = self._evaluator, self._channel.recorder
        points, sections = evaluator.points, evaluator.sections
        size = (
            len(sections)
            if table == SECTIONS
            else len(points)
            if table == POINTS
            else recorder.places
        )
        rows = min(max(size - first, 0), ROWS)
        for row in range(rows):
            index = first + row
            if table == SECTIONS:
                section = sections[index]
                flags = section.state | section.last_count_in << 2 | section.held << 3
                idle_days = self._today() - self._used_day[len(points) + index]
                self._put(row, evaluator.shown[index], flags, section.axles, idle_days)
            elif table == POINTS:
                idle_days = self._today() - self._used_day[index]
                self._put(row, points[index].trouble, points[index].count, 0, idle_days)
            else:
                recorder.read(index)
                copy(
                    self._pointer, 4 + RECORD_BYTES * row, recorder.record.pointer, 0, RECORD_BYTES
                )
        return rows

    def _put(self, row: int, one: int, two: int, three: int, four: int) -> None:
        answer, at = self._answer, 1 + ROW_WORDS * row
        answer[at] = one
        answer[at + 1] = two
        answer[at + 2] = three
        answer[at + 3] = four
