"""What the two ends of a RaSTA connection are told beforehand. Nothing is negotiated."""

from struct import pack

MASK = 0xFFFFFFFF  # Sequence numbers and time stamps wrap here.
MD4_IV = (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476)
SAFETY_CODES = (0, 8, 16)  # in bytes
CHECK_CODE_BYTES = {"a": 0, "b": 4, "c": 4, "d": 2, "e": 2}
WIDEST_WINDOW = 100
_LONGEST_MS = 60_000


def ahead(later: int, earlier: int) -> int:
    """How far one number or time is past another. One that is behind comes out huge."""
    return (later - earlier) & MASK


class Settings:
    """Raises ValueError, with a message that starts with the name of the setting at fault."""

    def __init__(
        self,
        own_id: int,
        peer_id: int,
        *,
        safety_code: int = 8,
        check_code: str = "a",
        md4_iv: "tuple[int, ...]" = MD4_IV,
        t_max_ms: int = 1800,
        t_heartbeat_ms: int = 300,
        t_seq_ms: int = 100,
        send_max: int = 20,
        ack_after: int = 10,
        defer_size: int = 4,
        diagnose_window: int = 200,
    ) -> None:
        self.own_id = _within("own_id", own_id, 0, MASK)
        self.peer_id = _within("peer_id", peer_id, 0, MASK)
        if own_id == peer_id:
            raise ValueError("peer_id must differ from own_id: the lower one is the client")
        self.is_client = own_id < peer_id
        if safety_code not in SAFETY_CODES:
            raise ValueError(f"safety_code must be 0, 8 or 16 bytes, not {safety_code}")
        self.safety_code = safety_code
        if check_code not in CHECK_CODE_BYTES:
            raise ValueError(f"check_code must be a, b, c, d or e, not {check_code}")
        self.check_code = check_code
        if len(md4_iv) != 4:
            raise ValueError(f"md4_iv must be four words, not {len(md4_iv)}")
        self.md4_iv = tuple(_within("md4_iv", word, 0, MASK) for word in md4_iv)
        self.md4_start = pack("<4I", *md4_iv)
        self.t_max_ms = _within("t_max_ms", t_max_ms, 2, _LONGEST_MS)
        self.t_heartbeat_ms = _below("t_heartbeat_ms", t_heartbeat_ms, "t_max_ms", t_max_ms)
        self.t_seq_ms = _below("t_seq_ms", t_seq_ms, "t_max_ms", t_max_ms)
        self.send_max = _within("send_max", send_max, 2, WIDEST_WINDOW)
        self.ack_after = _below("ack_after", ack_after, "send_max", send_max)
        self.defer_size = _within("defer_size", defer_size, 1, WIDEST_WINDOW)
        self.diagnose_window = _within("diagnose_window", diagnose_window, 1, 10_000)


def _within(name: str, value: int, least: int, most: int) -> int:
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return value


def _below(name: str, value: int, other_name: str, other: int) -> int:
    if not 0 < value < other:
        raise ValueError(f"{name} must be above 0 and below {other_name} ({other}), not {value}")
    return value
