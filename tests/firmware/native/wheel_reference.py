"""The rules of docs/wheels.md in plain Python, to check the C against.

It skips nothing and keeps histories where the C keeps counters.
"""

from itertools import pairwise

FORWARD, REVERSE, BACKED_OFF, DOUBT, FAILED = range(1, 6)
ORDER = [(False, False), (True, False), (True, True), (False, True)]
FREE, BOTH = ORDER[0], ORDER[2]
WHEEL_ON_BOTH = {(0, "wheel"), (1, "wheel")}


class Contact:
    def __init__(self, settings):
        self.s = settings
        self.covered = False
        self.dissent = []  # the dips that have lately disagreed with that
        self.looks = []  # of the last few samples
        self.dips = []
        self.outside = 0
        self.drift_256ths = self.astray = 0
        self.worn = self.worn_out = False
        self.tick_levels = {0}
        self.still_ticks = 0

    @property
    def rest(self):
        return self.s.rest_level + self.drift_256ths // 256

    def sample(self, level, phase):
        """Returns the runs of samples that are given up as interference."""
        s, dip = self.s, self.rest - level
        shifted = s.phase_span > 0 and (phase - s.phase_from) % 65536 <= s.phase_span
        valid = s.lowest_level <= level <= self.rest + s.covered_dip
        valid = valid and not (shifted and dip < s.free_dip / 2)
        self.outside = 0 if valid else self.outside + 1
        self.tick_levels.add(level)
        look = "wheel" if shifted or not s.phase_span else "foreign"
        self.looks = [*self.looks, look if valid and dip >= s.wheel_dip else None]
        self.looks = self.looks[-s.settle_pairs :]
        self.dips = [*self.dips, dip][-s.settle_pairs :]
        if valid and (dip < s.free_dip if self.covered else dip >= s.covered_dip):
            self.dissent.append(dip)
            if len(self.dissent) == s.settle_pairs:
                self.covered, self.dissent = not self.covered, []
            return ()
        wild = sum(not 0 < each < s.wheel_dip for each in self.dissent)
        self.dissent = []
        return wild, int(not valid)

    def shows(self):
        return self.looks[0] if self.looks == self.looks[:1] * self.s.settle_pairs else None

    def shallow(self):
        return max(self.dips) < self.s.wheel_dip

    def tick(self, level, head_at_rest):
        s = self.s
        self.still_ticks = self.still_ticks + 1 if len(self.tick_levels) == 1 else 0
        self.tick_levels = {level}
        if not (head_at_rest and s.drift_step):
            return
        if level + s.drift_band < min(self.rest, s.rest_level):
            self.astray = min(self.astray + 4, 1000)
        elif self.astray:
            self.astray -= 1
        else:
            moved = self.drift_256ths + s.drift_step * ((level > self.rest) - (level < self.rest))
            self.drift_256ths = sorted((-256 * s.drift_limit, moved, 256 * s.drift_limit))[1]
        drift = abs(self.drift_256ths) / 256
        self.worn_out = drift >= (s.drift_warning if self.worn_out else s.drift_limit)
        self.worn = drift >= s.drift_warning * (0.75 if self.worn else 1)

    def failed(self):
        stuck = 0 < self.s.stuck_ticks <= self.still_ticks
        return stuck or self.worn_out or self.outside > self.s.burst_pairs


class Reference:
    def __init__(self, settings):
        self.s = settings
        self.contacts = [Contact(settings), Contact(settings)]
        self.now = -1
        self.path = []  # of the passage: when each state began, and the state
        self.marks = set()
        self.burst_began = self.last_noise = None
        self.noise = 0
        self.blinded = self.failed = False

    def flags(self):
        drift = any(c.worn or c.astray >= 800 for c in self.contacts)
        return (4 if self.failed else 1 if self.path else 0) + 8 * drift

    def take(self, levels, phases):
        """Returns the event's kind and leads, or None."""
        self.now += 1
        for index, contact in enumerate(self.contacts):
            for pairs in contact.sample(levels[index], phases[index]):
                self.give_up(pairs)
            if contact.shows():
                self.marks.add((index, contact.shows()))
        event = self.move()
        if self.newly_blinded():
            event = DOUBT, 0
        if (self.now + 1) % self.s.tick_pairs == 0:
            for contact, level in zip(self.contacts, levels, strict=True):
                contact.tick(level, not self.path and not self.noise)
        drowned = self.blinded and self.now + 1 - self.burst_began > self.s.tick_pairs
        before, self.failed = self.failed, drowned or any(c.failed() for c in self.contacts)
        if self.path and (self.failed or self.blinded):
            self.marks.add("spoilt")
        if self.failed:
            return None if before else (FAILED, 0)
        return (DOUBT, 0) if before else event

    def give_up(self, pairs):
        if pairs:
            began = self.now - pairs
            self.burst_began = min(self.burst_began, began) if self.noise else began
            self.noise += pairs
            self.last_noise = self.now

    def newly_blinded(self):
        limit = self.s.burst_pairs
        if self.noise and self.now - self.last_noise > 2 * limit:
            self.noise, self.blinded = 0, False
        if self.last_noise != self.now or self.blinded:
            return False
        self.blinded = self.now - self.burst_began > limit and self.noise > limit // 4
        return self.blinded

    def move(self):
        state = tuple(contact.covered for contact in self.contacts)
        before = self.path[-1][1] if self.path else FREE
        if state == before:
            return None
        steady = [c for c, was in zip(self.contacts, before, strict=True) if c.covered == was]
        if not steady:
            self.marks.add("spoilt")
        elif steady[0].covered and steady[0].shallow():
            self.marks.add("askew")
        self.path.append((self.now, state))
        if before == BOTH and state == self.path[0][1] and self.marks >= WHEEL_ON_BOTH:
            first_overlap = next(at for at, each in self.path if each == BOTH)
            if self.now - first_overlap < self.s.brake_lead_pairs:
                self.marks.add("askew")
        if state != FREE:
            return None
        event = self.judge()
        self.path, self.marks = [], set()
        return event

    def judge(self):
        s, marks = self.s, self.marks
        began, ended = self.path[0][0], self.now
        overlaps = [(a[0], b[0]) for a, b in pairwise(self.path) if a[1] == BOTH]
        if not overlaps and not marks:
            return None
        entered, left = self.path[0][1], self.path[-2][1]
        passed = "spoilt" not in marks and entered != left
        wheel = bool(overlaps) and marks == WHEEL_ON_BOTH
        if ended - began <= s.burst_pairs and not (passed and wheel):
            return self.give_up(ended - began)
        if not overlaps:
            return DOUBT, 0
        short, long = sorted((overlaps[0][0] - began, ended - overlaps[-1][1]))
        overlap = overlaps[-1][1] - overlaps[0][0]
        if passed and long < s.brake_lead_pairs and 5 * (long + 1) < overlap < 64 * long:
            return (DOUBT, 0) if marks & WHEEL_ON_BOTH else None
        fast = short < s.brake_lead_pairs // 4
        if not wheel or short < s.burst_pairs / 2 or (fast and (not passed or long > 4 * short)):
            return DOUBT, 0
        if not passed:
            return BACKED_OFF, 0
        return FORWARD if entered == ORDER[1] else REVERSE, short + long


def detect(settings, levels, phases):
    """The events, each with its pair's index in the whole; and the flags after every pair."""
    reference, events, flags = Reference(settings), [], []
    for at in range(0, len(levels), 2):
        if event := reference.take(levels[at : at + 2], phases[at : at + 2]):
            events.append((event[0], at // 2, event[1]))
        flags.append(reference.flags())
    return events, flags
