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
    r.MEMORY_FAILED: "its self-test found faulty memory",
    r.CODE_CHANGED: "its self-test found its code changed",
    r.SITE_DATA_CHANGED: "its self-test found its site data changed",
    r.PROCESSOR_FAILED: "its self-test found a wrong result",
    r.WRONG_PLACE: "its ID plug is that of another place",
    r.POWER_UP: "started",
    r.POINT_SILENT: "a detection point fell silent or restarted",
    r.POINT_FAILED: "a wheel sensor has failed",
    r.WHEEL_DOUBT: "a wheel could not be counted with certainty",
    r.NEGATIVE_COUNT: "more axles left than entered",
    r.RESET_ACCEPTED: "reset accepted",
    r.RESET_BAD_PRESS: "reset refused: the press was too short or too long",
    r.RESET_POINT_FAULT: "reset refused: a detection point is faulty",
    r.RESET_WHEEL_SEEN: "reset refused: a wheel or a fault was seen during or just before it",
    r.RESET_LAST_COUNT_IN: "reset refused: the last axle was counted in",
    r.RESET_NOT_NEEDED: "reset refused: the section is clear, or about to be",
    r.RESET_NOT_BY_ORDER: "reset refused: an unconditional reset needs its button",
    r.RESET_SUPERVISOR_OCCUPIED: "reset refused: its supervisor section is occupied",
    r.RESET_WITH_KEY: "reset accepted, with the key",
    r.RESET_BY_SUPERVISOR: "reset by supervision",
    r.RESTRICTION_LIFTED: "the restriction on its reset is lifted",
    r.SWEEP_AWAITED: "reset prepared: a train must now sweep it",
    r.SWEEP_PENDING: "refused: no train has swept it yet",
    r.SWEEP_PASSED: "swept: the signaller must acknowledge",
    r.SWEEP_COMPLETE: "sweep complete",
    r.SWEEP_FAILED: "sweep failed: a fault, or a wheel that does not fit",
    r.SWEEP_TOO_SLOW: "sweep failed: the train took too long",
    r.SWEEP_WRONG_POINT: "sweep failed: a wheel at a barred point",
    r.SWEEP_TOO_QUICK: "sweep failed: a wheel left too soon",
    r.SWEEP_CANCELLED: "sweep cancelled",
    r.NO_SWEEP: "refused: no sweep is under way",
    r.DAMPING_IGNORED: "a damped head between clear sections is ignored",
    r.BOTH_SYSTEMS: "axle counter and track circuit are in series",
    r.COUNTER_ALONE: "the axle counter works alone",
    r.CIRCUIT_ALONE: "the track circuit works alone",
    r.CHANGEOVER_REFUSED: "changeover refused: that system does not show clear",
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
    r.SHOWS_DISTURBED: "disturbed",
    r.SHOWS_OCCUPIED: "occupied",
    r.SHOWS_CLEAR: "clear",
    r.EVENTS_LOST: "events came too fast, and some are lost",
}


def explain(reason: int) -> str:
    return WORDS.get(reason, f"unknown reason {reason}")


def describe_state(state: str, reason: int) -> str:
    """In words, what `firmware.status.state` says."""
    if state == "halted":
        return f"safe state: {explain(reason)}"
    waits = {"off": "waiting for the rig", "waiting": "waiting for the other channel"}
    return waits.get(state, state)
