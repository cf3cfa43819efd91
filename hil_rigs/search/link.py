"""A safe link's behaviour, with ages in place of clocks, so that equal states compare equal.

A telegram takes one cycle, or is lost. Syncs are due in every cycle, and not once a second, as
their phase would multiply the states.
"""

from typing import NamedTuple

CYCLE_MS = 200

# The parties, whose numbers serve as addresses
UNITS = (0, 1, 2)
TRAINS = (3, 4)
EVALUATOR = 5
DESK = 6
PARTIES = range(7)

STEADY_SESSION = 1  # of every party's first life
NO_SESSION = -1


class Telegram(NamedTuple):
    """What one end sends in one cycle: a sync, data, or both."""

    source: int
    destination: int
    group: int
    session: int
    to_session: int
    syncs: bool
    payload: bytes | None


Mail = tuple[Telegram, ...]


class End(NamedTuple):
    peer: int
    group: int = 0
    peer_session: int = NO_SESSION
    alive: bool = False
    news: bool = False
    broken: bool = False
    age_ms: int = 0  # of the inbox, while it is alive
    inbox: bytes = b""

    def hear(self, mail: Mail, session: int, timeout_ms: int, follows: bool = False) -> "End":
        """One cycle. If it `follows`, it turns to whichever unit calls it."""
        peer, group, peer_session, alive, _, _, age_ms, inbox = self
        news = broken = False
        age_ms += CYCLE_MS
        for telegram in mail:
            if telegram.group != group or not (follows or telegram.source == peer):
                continue
            known = telegram.source == peer and telegram.session == peer_session
            if telegram.syncs and not known:
                # Data that came with this sync is stamped before it, and so is refused.
                peer, peer_session = telegram.source, telegram.session
                alive, news, broken = False, False, True
            elif known and telegram.payload is not None and telegram.to_session == session:
                alive, news, age_ms, inbox = True, True, CYCLE_MS, telegram.payload
        if alive and age_ms > timeout_ms:
            alive, broken = False, True
        return End(peer, group, peer_session, alive, news, broken, age_ms if alive else 0, inbox)

    def say(self, source: int, session: int, payload: bytes | None, syncs: bool = True) -> Telegram:
        if self.peer_session == NO_SESSION:
            payload = None
        return Telegram(source, self.peer, self.group, session, self.peer_session, syncs, payload)
