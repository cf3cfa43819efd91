"""SCI-TDS telegrams in words."""

from firmware.protocols.sci_tds import telegrams as t

TYPES = {
    t.INITIALISATION_REQUEST: "initialisation request",
    t.START_INITIALISATION: "start initialisation",
    t.INITIALISATION_COMPLETED: "initialisation completed",
    t.VERSION_CHECK: "version check",
    t.VERSION_ANSWER: "version check answer",
    t.STATUS_REPORT_COMPLETED: "status report completed",
    t.CLOSE: "close PDI",
    t.RELEASE_FOR_MAINTENANCE: "release for maintenance",
    t.AVAILABLE: "PDI available",
    t.NOT_AVAILABLE: "PDI not available",
    t.RESET: "reset PDI",
    t.FORCE_CLEAR: "force clear",
    t.UPDATE_FILLING_LEVEL: "update filling level",
    t.DRFC: "DRFC",
    t.REJECTED: "command rejected",
    t.OCCUPANCY: "occupancy status",
    t.CANCEL: "cancel",
    t.POINT_STATUS: "detection point status",
    t.FC_P_FAILED: "FC-P failed",
    t.FC_P_A_FAILED: "FC-P-A failed",
    t.ADDITIONAL_INFORMATION: "additional information",
}


def _from_one(*words: str) -> dict[int, str]:
    return dict(enumerate(words, 1))


CLOSE_REASONS = _from_one(
    "protocol error",
    "formal telegram error",
    "content telegram error",
    "normal close",
    "other version required",
    "timeout",
    "checksum mismatch",
)
MODES = _from_one("FC-U", "FC-C", "FC-P-A", "FC-P", "acknowledge")
_OCCUPANCIES = _from_one(
    "vacant",
    "occupied",
    "disturbed",
    "waiting for a sweeping train",
    "waiting for acknowledgement",
    "sweeping train detected",
)
_KINDS = _from_one("operational", "technical")
_TRIGGERS = _from_one(
    "passing",
    "interlocking command",
    "maintainer command",
    "technical failure",
    "initial state",
    "internal",
)
_SWEEP_FAILURES = _from_one(
    "wrong count",
    "timeout",
    "detection point not permitted",
    "withdrawn code",
    "axle left before the minimum time",
    "cancelled",
)
# The payloads that are one word to a byte
_WORDS: dict[int, dict[str, dict[int, str]]] = {
    t.CLOSE: {"reason": CLOSE_REASONS},
    t.RESET: {"reason": CLOSE_REASONS},
    t.FORCE_CLEAR: {"mode": MODES},
    t.REJECTED: {"reason": _KINDS},
    t.FC_P_FAILED: {"reason": _SWEEP_FAILURES},
    t.FC_P_A_FAILED: {"reason": _SWEEP_FAILURES},
    t.POINT_STATUS: {
        "state": _from_one("not passed", "passed", "disturbed"),
        "direction": _from_one("reference", "against reference", "none given"),
    },
}
_HEADER = ("type", "sender", "receiver")


def describe(message: bytes) -> dict[str, object] | None:
    """None if it is not SCI-TDS. A faulty telegram has `error` and `payload`, and no fields."""
    try:
        telegram = t.split(message)
    except t.TelegramError:
        return None
    head: dict[str, object] = {
        "type": TYPES.get(telegram.kind, f"0x{telegram.kind:04X}"),
        "sender": telegram.sender.decode("latin-1"),
        "receiver": telegram.receiver.decode("latin-1"),
    }
    try:
        t.decode(message)
    except t.TelegramError as error:
        return head | {"error": CLOSE_REASONS[error.args[0]], "payload": telegram.payload.hex()}
    return head | _fields(telegram.kind, telegram.payload)


def status_fields(status: t.Status) -> dict[str, object]:
    return {
        "occupancy": _OCCUPANCIES[status.occupancy],
        "can_be_forced": status.ability == t.ABLE,
        "filling_level": None if status.filling_level == t.NO_LEVEL else status.filling_level,
        "power": _from_one("good", "bad").get(status.power),
        "disturbance": _KINDS.get(status.disturbance),
        "trigger": _TRIGGERS.get(status.trigger),
    }


def _fields(kind: int, payload: bytes) -> dict[str, object]:
    if kind == t.OCCUPANCY:
        return status_fields(t.status_of(payload))
    if kind == t.VERSION_CHECK:
        return {"version": payload[0]}
    if kind == t.VERSION_ANSWER:
        result = "match" if payload[0] == t.MATCH else "mismatch"
        return {"result": result, "version": payload[1], "checksum": payload[3:].hex()}
    if kind == t.ADDITIONAL_INFORMATION:
        return {"speed_km_h": int(payload[:2].hex()), "wheel_mm": int(payload[2:].hex())}
    fields = zip(_WORDS.get(kind, {}).items(), payload, strict=True)
    return {name: words[value] for (name, words), value in fields}


def in_words(fields: dict[str, object]) -> str:
    """What `describe` gave, on one line and without the names."""
    if "occupancy" not in fields:
        rest = [f"{k} {value}" for k, value in fields.items() if k not in _HEADER and value != ""]
        text = ", ".join(part.removeprefix("reason ").removeprefix("mode ") for part in rest)
        return f"{fields['type']}: {text}" if text else str(fields["type"])
    parts = [
        fields["occupancy"],
        fields["disturbance"],
        fields["filling_level"] and f"filling level {fields['filling_level']}",
        fields["can_be_forced"] and "can be forced to clear",
        fields["power"] == "bad" and "bad power supply",
    ]
    trigger = f" ({fields['trigger']})" if fields["trigger"] else ""
    return ", ".join(str(part) for part in parts if part) + trigger
