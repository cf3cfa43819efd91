"""What the axle counter proves about a train: that it is there, and what is ahead and behind."""

from firmware.protocols.radio import Report
from firmware.protocols.signaller import LOST, TRACKED
from firmware.protocols.trackside import CLEAR
from firmware.zone.layout import OWN, Layout
from firmware.zone.occupancy import KEPT, MISSED_CYCLES, OVERHANG_MM, Occupancy
from firmware.zone.train import UNPROVED, Train

_MOST_HIDDEN_MM = 50_000
_PASSING_CYCLES = 12  # for news of the next section to come, from any evaluator or neighbour


def check(layout: Layout, occupancy: Occupancy, train: Train) -> None:
    if train.missed == MISSED_CYCLES:  # It is not where it says, or where it was left.
        train.tracking, train.roams = LOST, True
        for section in train.path.sections(train.rear_mm, train.granted_mm):
            occupancy.suspect_around(section)
    heard = train.tracking == TRACKED and train.confirmed
    if train.missed or not train.guards():
        train.passing = 0
    elif heard and not train.unheard:
        _prove_behind(layout, occupancy, train)
    else:
        _follow_by_sections(layout, occupancy, train)
    if heard:
        _prove_ahead(layout, occupancy, train)


def _shows_clear(occupancy: Occupancy, section: int) -> bool:
    return occupancy.states[section] == CLEAR and not occupancy.stale[section]


def _prove_ahead(layout: Layout, occupancy: Occupancy, train: Train) -> None:
    path = train.path
    leg = path.legs[path.index_at(train.least_front_mm)]
    section = layout.section(leg)
    if train.creeps or train.on_sight:
        ahead = layout.section(path.legs[path.index_at(train.likely_mm)])
        train.found_clear = ahead if _shows_clear(occupancy, ahead) else train.found_clear
    if occupancy.known[section] >= KEPT:
        # In a section that was occupied already, anything may have gone in ahead of it.
        train.creeps = train.creeps and section != train.found_clear
    elif train.on_sight:
        train.creeps = True
        train.found_clear = -1 if section == train.found_clear else train.found_clear
    elif not train.creeps:
        # Staff must vouch for it anew, which they can do in the zone that its front is in.
        front = path.legs[path.index_at(train.most_front_mm - 1)]
        if layout.home(leg) in (OWN, layout.home(front)):
            train.tracking = LOST


def _prove_behind(layout: Layout, occupancy: Occupancy, train: Train) -> None:
    """Its rear moves up only over sections that are clear, or that are closed anyway."""
    path, free_mm, cleared = train.path, 0, False
    for index in path.touching(0, train.likely_mm - train.length_mm):
        section = layout.section(path.legs[index])
        if occupancy.known[section] >= KEPT and not _shows_clear(occupancy, section):
            break
        free_mm, cleared = path.starts_mm[index + 1], _shows_clear(occupancy, section)
    # All that followed it out of a section that has just cleared lies between the two.
    room_mm = train.likely_mm - train.length_mm - free_mm + OVERHANG_MM
    just_now = free_mm > train.rear_mm + 2 * OVERHANG_MM + train.rear_margin_mm
    whole = Report.whole.get(train.link.inbox) and train.hidden_mm == UNPROVED
    if cleared and just_now and train.speed_mm_s and whole and room_mm <= _MOST_HIDDEN_MM:
        train.hidden_mm = max(room_mm, 0)
    rear_mm = min(free_mm - OVERHANG_MM, train.least_front_mm - train.length_mm)
    train.release_behind(rear_mm - train.rear_margin_mm)


def _follow_by_sections(layout: Layout, occupancy: Occupancy, train: Train) -> None:
    """One section at a time, since the next may still show clear with the train inside."""
    path, behind_mm = train.path, OVERHANG_MM + train.rear_margin_mm
    index = path.index_at(train.rear_mm + behind_mm)
    section = layout.section(path.legs[index])
    first_clear = _shows_clear(occupancy, layout.section(path.legs[0]))
    train.passing = train.passing + 1 if first_clear and _shows_clear(occupancy, section) else 0
    if train.passing < _PASSING_CYCLES:
        return
    train.passing = 0
    while index < path.count and layout.section(path.legs[index]) == section:
        index += 1
    furthest_mm = train.granted_mm - train.length_mm - train.rear_margin_mm
    train.release_behind(min(path.starts_mm[index] - behind_mm, furthest_mm))
    train.least_front_mm = max(train.least_front_mm, train.rear_mm)
    train.most_front_mm = max(train.most_front_mm, train.rear_mm)
