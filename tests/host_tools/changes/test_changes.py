import json
import random

import pytest

from host_tools.changes import Change, changes, images_changed
from host_tools.site.images import network_key

LIMIT = {"track": "west", "start": 1800, "end": 1949, "speed_km_h": 50}


def effects(old, new):
    return [change.effect for change in changes(old, new)]


@pytest.mark.parametrize(
    "edits",
    [
        {"speed_limit.0.end": "1k949", "detection_point.2.at": "K3+150"},
        {"speed_limit.0.end": 1900, "speed_limit.2": LIMIT | {"start": 1900}},
        {"speed_limit.2": LIMIT, "speed_limit.0": None},
        {"speed_limit.2": LIMIT | {"speed_km_h": 90}},
        {"speed_limit.0.only_for": ["passenger", "freight-g", "freight-p"]},
        {"gradient.1": {"track": "near", "start": 3000, "end": 3100, "gradient_permille": 2}},
        {"route.0.tracks": ["west", "near", "main"], "section.2.ends_at": ["D4", "D3"]},
        {"atp.on_sight_km_h": 30, "atp.radio_silence": "emergency-brake"},
        {"train.1.wheels_mm": [920, 920]},
    ],
    ids=str,
)
def test_another_way_of_writing_it_is_no_change(site, edited, edits):
    assert changes(site, edited(edits)) == []


def test_a_limit_shortened_by_20_m_relaxes_those_20_m(site, edited):
    new = edited({"speed_limit.0.end": 1929})
    subject = "speed on west 1k929 to 1k949"
    assert changes(site, new) == [
        Change("relaxes", subject, "from 50 to 100 km/h over 20 m", ("speed_limit", 0))
    ]
    assert changes(new, site) == [
        Change(
            "tightens", subject, "from 100 to 50 km/h over 20 m", ("speed_limit", 0, "speed_km_h")
        )
    ]


def test_a_limit_kept_for_freight_alone_relaxes_for_passengers(site, edited):
    (change,) = changes(site, edited({"speed_limit.0.only_for": ["freight-g", "freight-p"]}))
    assert (change.effect, change.detail) == (
        "relaxes",
        "from 50 to 100 km/h over 149 m, for passenger trains",
    )


def test_reported_speeds_match_a_walk_along_the_track(edited):
    chance = random.Random(1)
    categories = ("freight-p", "freight-g", "passenger")

    def limits():
        for _ in range(8):
            start, end = sorted(chance.sample(range(0, 1000, 50), 2))
            own = chance.sample(categories, chance.randrange(3))
            km_h = chance.choice((40, 60, 120))
            yield {
                "track": "alone",
                "start": start,
                "end": end,
                "speed_km_h": km_h,
                "only_for": own,
            }

    for _ in range(5):
        old, new = (edited({"speed_limit": list(limits())}) for _ in range(2))
        told = set()
        for change in changes(old, new):
            from_m, to_m = (int(word[2:]) for word in change.subject.split()[3::2])
            whom = [c for c in categories if c in change.detail] or categories
            told |= {(at, c, change.effect) for at in range(from_m + 25, to_m, 50) for c in whom}
        walked = {
            (at, c, "relaxes" if now > was else "tightens")
            for at in range(25, 1000, 50)
            for c in categories
            for was, now in [[s.tracks["alone"].limit_km_h(at, c) for s in (old, new)]]
            if was != now
        }
        assert told == walked != set()


RELAXATIONS = {
    "signalling.margin_m": 90,
    "signalling.radio_timeout_s": 4,
    "atp.emergency_margin_km_h": 16,
    "atp.roll_away_m": 5,
    "atp.radio_silence": "service-brake",
    "atp.service_brake_to_targets": False,
    "atp.kt": 1.0,
    "atp.kv": 0.8,
    "axle_counter.timeout_ms": 900,
    "axle_counter.clear_delay_ms": 0,
    "axle_counter.reset_lead_ms": 0,
    "axle_counter.sweep.least_s": 1,
    "axle_counter.head_control.within_s": 30,
    "track.4.speed_km_h": 90,
    "curve.0.assessed_approach_km_h": 120,
    "slip.0.speed_km_h": 70,
    "curve.0.speed_km_h": 75,
    "curve.0.radius_m": 600,
    "turnout.0.fouling_m": 30,
    "order.0.end": 1900,
    "order.0.only_for": ["passenger"],
    "curve_rule.0": None,
    "detection_point.2.head_control": True,
    "section.2.sweep_not_via": [],
    "section.3.track_circuit": False,
    "section.9.supervises": "resets",
    "balise_group.0.restriction": None,
    "balise_group.0.restriction.length_m": 150,
    "balise_group.0.accuracy_m": 1,
    "balise_group.1.revokes": 1,
    "route.0.overlap_m": 50,
    "route.0.to": 3750,
    "route.2": {"name": "back", "tracks": ["alone"], "direction": "falling", "to": 100},
    "train_type.0.cars": 1,
    "train_type.0.emergency_brake_m_s2": 1.3,
    "train_type.0.brake_steps.0.above_km_h": 70,
    "train_type.0.traction_m_s2": 0.8,
    "train_type.0.emergency_delay_s": 0.5,
    "train_type.0.wheel_tolerance_percent": 0.5,
    "train_type.0.centre_of_gravity_m": 1.2,
    "train_type.1.brake_percentage": 90,
}


@pytest.mark.matrix
@pytest.mark.parametrize("place", RELAXATIONS)
def test_what_relaxes_one_way_tightens_the_other(site, edited, place):
    new = edited({place: RELAXATIONS[place]})
    assert set(effects(site, new)) == {"relaxes"}
    assert set(effects(new, site)) == {"tightens"}


def test_a_flat_margin_relaxes_if_it_is_wider_at_any_speed(site, edited):
    new = edited({"atp.emergency_margin_km_h": 12})  # The profile's grows from 7.5 to 15.
    assert effects(site, new) == effects(new, site) == ["relaxes"]


def test_a_profile_is_compared_by_its_values(site, edited):
    found = changes(edited({"atp.profile": "taiwan-railways"}), site)
    assert [change.effect for change in found] == ["relaxes"] * 4 + ["neutral"]
    assert "emergency_margin_km_h from 5 to 7.5 (15 at 210 km/h)" in [c.detail for c in found]


@pytest.mark.parametrize(
    ("was", "now", "effect"),
    [
        ("strict", "conditional", "relaxes"),
        ("preparatory", "acknowledged", "tightens"),
        ("acknowledged", "unconditional", "relaxes"),
        ("strict", "preparatory", "review"),
    ],
)
def test_reset_procedures_are_ranked_where_they_can_be(edited, was, now, effect):
    no_line = {"section.11": None, "detection_point.8": None, "detection_point.7": None}
    old, new = (edited(no_line | {"axle_counter.reset": reset}) for reset in (was, now))
    assert effects(old, new) == [effect]


def test_a_gradient_with_its_sign_lost_relaxes_for_trains_that_descend_it(site, edited):
    (change,) = changes(site, edited({"gradient.0.gradient_permille": 10}))
    assert (change.effect, change.subject) == ("relaxes", "gradient on west 0k500 to 0k900")
    assert "rising chainage will brake later" in change.detail
    assert change.where == ("gradient", 0, "gradient_permille")


def test_relaxations_come_first(site, edited):
    edits = {"name": "Other", "signalling.margin_m": 120, "detection_point.3.at": 3250}
    found = changes(site, edited(edits | {"train_type.0.cars": 1}))
    assert [(change.effect, change.detail, change.where) for change in found] == [
        ("relaxes", "length from 40 m (2 x 20 m) to 20 m (1 x 20 m)", ("train_type", 0, "cars")),
        ("review", "moved from main 3k260 to main 3k250, by 10 m", ("detection_point", 3, "at")),
        ("tightens", "margin_m from 100 to 120", ("signalling", "margin_m")),
        ("neutral", "name from Everything to Other", ("name",)),
    ]


def test_new_names_hide_no_relaxation(site, edited, everything):
    text = json.dumps(everything).replace('"P.', '"Q.')
    for name in ("west", "D1", "railcar"):
        text = text.replace(f'"{name}"', f'"new {name}"')
    edits = {"speed_limit.0.speed_km_h": 60, "turnout.0.name": "Q", "turnout.0.fouling_m": 30}
    found = changes(site, edited(edits, json.loads(text)))
    assert [(change.effect, change.subject) for change in found] == [
        ("relaxes", "speed on new west 1k800 to 1k949"),
        ("relaxes", "turnout Q"),
        ("neutral", "track new west"),
        ("neutral", "turnout Q"),
        ("neutral", "detection point new D1"),
        ("neutral", "train type new railcar"),
    ]


def test_a_buffer_moved_outward_relaxes(site, edited):
    new = edited({"track.4.end": 5100})
    assert (effects(site, new), effects(new, site)) == (["relaxes"], ["review"])


def test_a_limit_lost_as_a_track_is_split_or_merged_relaxes(site, edited, everything):
    split = {
        "joint.1": {"name": "K"},
        "track.0.end": 1500,
        "track.0.end_joins": "K.a",
        "track.11": everything["track"][0] | {"name": "rest", "start": 1500, "start_joins": "K.b"},
        **{f"detection_point.{n}.track": "rest" for n in (7, 8)},
        **{f"{kind}.0.track": "rest" for kind in ("speed_limit", "order")},
    }

    def speeds(old, new):
        return [(c.effect, c.subject) for c in changes(old, new) if c.subject.startswith("speed")]

    assert speeds(site, edited(split)) == []
    lost = {"speed_limit.0": None}
    assert speeds(site, edited(split | lost)) == [("relaxes", "speed on rest 1k800 to 1k949")]
    assert speeds(edited(split), edited(lost)) == [("relaxes", "speed on west 1k800 to 1k949")]


def test_new_chainage_moves_only_what_was_not_rewritten(site, edited):
    edits = {"track.5.start": 10, "track.5.end": 910}
    assert [c.subject for c in changes(site, edited(edits))] == ["detection point D4", "track side"]
    moved = edited(edits | {"detection_point.4.at": 70})
    assert [change.subject for change in changes(site, moved)] == ["track side"]


def test_a_restriction_moves_with_its_group(site, edited):
    first, _ = changes(site, edited({"balise_group.0.at": 150}))
    assert first.effect == "relaxes"
    assert (
        first.detail == "covered west (rising) 0k600 to 0k800, and now west (rising) 0k650 to 0k850"
    )


def test_a_train_of_another_type_is_compared_with_its_old_one(site, edited):
    found = changes(site, edited({"train.1.type": "railcar"}))
    assert found[0].detail.startswith("length from 140 m")
    assert {(change.subject, change.where) for change in found} == {
        ("train 102", ("train", 1, "type"))
    }


def test_sections_in_another_order_need_rewiring(site, edited, everything):
    first, second, *_ = everything["section"]
    assert effects(site, edited({"section.0": second, "section.1": first})) == ["review"]


def test_images_are_compared_apart_from_the_network_key(site, edited):
    renamed = edited({"name": "Other"})
    assert network_key(renamed) != network_key(site)
    assert images_changed(site, renamed) == []
    assert images_changed(site, edited({"train_type.1.brake_percentage": 90})) == ["102"]
    assert images_changed(site, edited({"train.1": None})) == ["102", "102-limiter"]
    assert images_changed(site, edited({"speed_limit.0.end": 1929})) == ["Z1-A", "Z1-B", "Z2"]
