"""A train as one unit describes it to another, in two parts.

The *sighting* is where it is and what it has been ordered. The *routes* are what has been set for
it, and a warm standby is never sent those. Distances run from the start of one leg.
"""

import struct

from firmware.protocols.signaller import ABSENT, LOST, TRACKED, UNKNOWN
from firmware.vital.wrap import MASK
from firmware.zone.layout import Layout
from firmware.zone.train import OFFERED, ROUTES, UNPROVED, Train

_SIGHTING = "<HHiHHi7i"
_ROUTES = "<iH4h"
SIGHTING_BYTES = struct.calcsize(_SIGHTING)
ROUTES_BYTES = struct.calcsize(_ROUTES)

# Flags, after three bits of tracking
_ON_SIGHT = 1 << 3
_MAY_SHUNT = 1 << 4
_STOPPED = 1 << 5
_TURNING = 1 << 6
_CREEPS = 1 << 7
UNHEARD = 1 << 8
_ROAMS = 1 << 9
LEAVING = 1 << 10  # to a standby; to a neighbour, it is offered
SETTLING = 1 << 11
_CAB_SHIFT = 12
_MODE_SHIFT = 13
_HOST_SHIFT = 17


def write_sighting(
    data: bytearray, at: int, index: int, train: Train, first: int, bound_mm: int, leaving: bool
) -> None:
    """From leg `first` of its path. It will run no further than `bound_mm`."""
    flags = (
        train.tracking
        | train.cab << _CAB_SHIFT
        | train.mode << _MODE_SHIFT
        | train.host << _HOST_SHIFT
    )
    flags |= train.on_sight * _ON_SIGHT | train.may_shunt * _MAY_SHUNT | train.stopped * _STOPPED
    flags |= train.turning * _TURNING | train.creeps * _CREEPS | train.unheard * UNHEARD
    flags |= train.roams * _ROAMS | leaving * LEAVING
    flags |= SETTLING if train.settling or not train.confirmed else 0
    from_mm = train.path.starts_mm[first]
    struct.pack_into(
        _SIGHTING,
        data,
        at,
        index,
        train.path.legs[first],
        flags,
        train.session & 0xFFFF,
        (train.speed_mm_s + 9) // 10,
        train.hidden_mm,
        train.rear_mm - from_mm,
        train.least_front_mm - from_mm,
        train.most_front_mm - from_mm,
        train.likely_mm - from_mm,
        bound_mm - from_mm,
        (train.origin_least_mm + from_mm) & MASK,
        (train.origin_most_mm + from_mm) & MASK,
    )


def heading(data: bytearray, at: int) -> tuple[int, int]:
    """A sighting's train, and its flags."""
    index, _, flags = struct.unpack_from("<HHi", data, at)
    return index, flags


def read_sighting(data: bytearray, at: int, train: Train, layout: Layout) -> None:
    """Its path is then one leg long, and it has yet to confirm its authority."""
    values = struct.unpack_from(_SIGHTING, data, at)
    _, leg, flags, session, speed_cm_s, hidden_mm = values[:6]
    train.forget(flags & 7)
    train.mode = flags >> _MODE_SHIFT & 0xF
    train.on_sight, train.may_shunt = flags & _ON_SIGHT != 0, flags & _MAY_SHUNT != 0
    train.stopped = flags & _STOPPED != 0
    if train.tracking in (UNKNOWN, ABSENT):
        return
    if leg >= len(layout.onward):
        train.tracking = UNKNOWN
        return
    train.path.append(leg)
    train.turning, train.creeps = flags & _TURNING != 0, flags & _CREEPS != 0
    train.unheard, train.roams = flags & UNHEARD != 0, flags & _ROAMS != 0
    train.leaving = OFFERED if flags & LEAVING else 0
    train.cab, train.host = flags >> _CAB_SHIFT & 1, flags >> _HOST_SHIFT
    train.session, train.speed_mm_s, train.hidden_mm = (
        session,
        10 * speed_cm_s,
        max(hidden_mm, UNPROVED),
    )
    train.rear_mm, train.least_front_mm, train.most_front_mm = values[6:9]
    train.likely_mm, train.granted_mm, train.origin_least_mm, train.origin_most_mm = values[9:]
    train.furthest_mm = train.limit_mm = train.least_front_mm
    train.confirmed = False
    if train.tracking in (TRACKED, LOST):  # The last unit may only just have sent one.
        train.authority_life_ms = layout.radio_timeout_ms


def write_routes(data: bytearray, at: int, train: Train, first: int) -> None:
    end_mm = train.limit_mm + train.overlap_mm - train.path.starts_mm[first]
    struct.pack_into(
        _ROUTES, data, at, end_mm, (train.locked + train.owed) << 8 | train.queued, *train.routes
    )


def routed_mm(data: bytearray, at: int) -> int:
    end_mm: int = struct.unpack_from("<i", data, at)[0]
    return end_mm


def read_routes(data: bytearray, at: int, train: Train, layout: Layout) -> None:
    """As requests: each must be locked again by this unit's own rules."""
    values = struct.unpack_from(_ROUTES, data, at)
    routes = values[2 : 2 + min(values[1] & 0xFF, ROUTES)]
    if train.tracking == TRACKED and all(0 <= route < len(layout.routes) for route in routes):
        for index, route in enumerate(routes):
            train.routes[index], train.route_starts_mm[index] = route, 0
        train.queued, train.owed = len(routes), min(values[1] >> 8, len(routes))
