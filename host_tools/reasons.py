"""The wording of the firmware's reason codes."""

from firmware.protocols import reasons as r

WORDS = {
    r.NONE: "none",
    r.CHANNELS_DIFFER: "the channels' states differ",
    r.PEER_SILENT: "the other channel fell silent",
    r.PEER_HALTED: "the other channel halted",
    r.CYCLE_OVERRUN: "a cycle ran late",
    r.WATCHDOG: "the watchdog reset it",
    r.SOFTWARE_FAULT: "a software fault",
    r.IMAGE_DAMAGED: "its site image is missing or damaged",
    r.PEER_MISMATCH: "the channels hold different software or site data",
    r.PINS_DIFFER: "the channels read an input differently",
    r.COUNTS_DIFFER: "the channels counted different axles",
    r.TACHOMETER_FAULT: "a tachometer is implausible",
    r.STOPPED: "it was stopped for maintenance",
    r.POWER_UP: "the evaluator has started",
    r.POINT_SILENT: "a detection point fell silent or restarted",
    r.POINT_FAILED: "a wheel sensor has failed",
    r.WHEEL_DOUBT: "a wheel could not be counted with certainty",
    r.NEGATIVE_COUNT: "more axles left than entered",
    r.RESET_ACCEPTED: "reset accepted",
    r.RESET_BAD_PRESS: "reset refused: a press must last 0.5 to 6 s",
    r.RESET_POINT_FAULT: "reset refused: a detection point is faulty",
    r.RESET_WHEEL_SEEN: "reset refused: a wheel was seen during the press",
    r.RESET_LAST_COUNT_IN: "reset refused: the last axle was counted in",
    r.NO_AUTHORITY: "no authority",
    r.OVER_CEILING: "over the speed limit",
    r.OVER_TARGET: "too fast for the lower limit ahead",
    r.OVER_AUTHORITY: "too fast for the end of its authority",
    r.ROLLED_BACK: "rolled backwards",
    r.TOO_STEEP: "a descent too steep for its brakes",
    r.ROUTE_END: "end of route",
    r.FULL_REACH: "full reach",
    r.TRAIN_AHEAD: "train ahead",
    r.SECTION_BLOCKED: "section not proved free",
    r.POINTS_NOT_SET: "points not set",
    r.NOT_REGISTERED: "the train is not registered",
    r.FLEET_UNKNOWN: "another train is neither registered nor declared absent",
    r.ACCEPTED: "accepted",
    r.UNKNOWN_COMMAND: "no such command, train or route",
    r.TRAIN_SILENT: "the train is not reporting",
    r.TRAIN_NOT_HELD: "the train is moving, or may still hold an authority",
    r.TRAIN_PRESENT: "the train is reporting, or is known to be on the line",
    r.PLACE_NOT_OCCUPIED: "the axle counter shows that place clear",
    r.PLACE_TAKEN: "that place is held for another train",
    r.PLACE_OFF_TRACK: "the train does not fit on the track there",
    r.ROUTE_NOT_AHEAD: "the route does not carry on from the train's path",
    r.ROUTE_PENDING: "the train is already waiting for a route",
}


def explain(reason: int) -> str:
    return WORDS.get(reason, f"unknown reason {reason}")


def describe_state(state: str, reason: int) -> str:
    """In words, what `firmware.status.state` says."""
    if state == "halted":
        return f"safe state: {explain(reason)}"
    waits = {"off": "waiting for the rig", "waiting": "waiting for the other channel"}
    return waits.get(state, state)
