"""Faults planted in the compilers, of the kinds found at Amagasaki (RA2007-3-1, 2.13.8.9)."""

from dataclasses import replace

import pytest

from firmware.zone import profile
from host_tools.balises import groups
from host_tools.balises.packets import WIDTHS, Reader, packed
from host_tools.readback import compiled, differences
from host_tools.readback.plan import Plan
from host_tools.readback.telegrams import check_group
from host_tools.site import segments
from tests.host_tools.readback.sites import AMAGASAKI, JUNCTION, loops

CURVE, LINE = ("curve", 0, "speed_km_h"), ("track", 0, "speed_km_h")
SLOPE = ("gradient", 0, "gradient_permille")


def said(found, who, where, *texts):
    return any(
        each.cause.startswith(who) and each.where == where and all(t in each.cause for t in texts)
        for each in found
    )


@pytest.mark.parametrize("who", ["zone", "balise group"])
@pytest.mark.parametrize(
    ("limit", "where", "start", "end", "held", "given"),
    [
        pytest.param((1340, 1648, 70), CURVE, "1k300", "1k340", 120, 70, id="distance"),
        pytest.param((1300, 1487, 70), CURVE, "1k487", "1k608", 120, 70, id="length"),
        pytest.param((1300, 1608, 95), CURVE, "1k300", "1k608", 95, 70, id="limit"),
        pytest.param((1300, 1608, 65), CURVE, "1k300", "1k608", 65, 70, id="no increment"),
        pytest.param((1299, 1608, 70), LINE, "1k299", "1k300", 70, 120, id="a metre early"),
    ],
)
def test_a_wrong_curve(load, who, limit, where, start, end, held, given):
    site = load(AMAGASAKI)
    site.tracks["line"].limits[0] = limit
    values = f"{end} as {held} km/h, but the source gives {given} km/h"
    assert said(differences(site), who, where, f"the limit from line {start} to", values)


@pytest.mark.parametrize("who", ["zone", "balise group"])
def test_a_reversed_gradient(load, who):
    site = load(AMAGASAKI)
    site.tracks["line"].gradients[0] = (600, 1200, 10)
    values = "as 10 per mille up, but the source gives 10 per mille down"
    assert said(differences(site), who, SLOPE, "from line 0k600", values)


def test_a_train_of_10_m_for_140(load):
    site = load(AMAGASAKI.replace('"balises"', '"radio"').replace('signal = "rising"', ""))
    train = site.trains["T2"]
    short = train.type.model_copy(update={"name": "short", "cars": 1, "car_length_m": 10.0})
    site.trains["T2"] = replace(train, type=short)
    found, values = differences(site), "length as 10 m, but the source gives 140 m"
    assert said(found, "T2 holds its", ("train_type", 0, "cars"), values)
    assert said(found, "zone holds train T2's", ("train_type", 0, "cars"), values)
    assert len(found) == 2


def test_a_reversed_counting_direction(load):
    site = load(AMAGASAKI)
    bounds = site.sections["S2"].bounds
    bounds[1] = (bounds[1][0], 1)
    values = "[starts at DP1, starts at DP2], but the source gives [starts at DP1, ends at DP2]"
    assert differences(site) == [(("section", 1), f"evaluator holds section S2 as {values}")]


def test_speeds_rounded_to_the_nearest_step(load, monkeypatch):
    monkeypatch.setattr(segments, "speed_steps", lambda km_h: round(km_h / 5))
    found = differences(load(AMAGASAKI.replace("speed_km_h = 70", "speed_km_h = 73")))
    for who in ("zone", "balise group"):
        assert said(found, who, CURVE, "as 75 km/h, but the source gives 73 km/h")


def test_a_lower_limit_that_starts_half_a_metre_late_by_balise(load, monkeypatch):
    monkeypatch.setattr(groups, "add_step", lambda s, mm, v: profile.add_step(s, mm + 500, v))
    found = differences(load(AMAGASAKI.replace("start = 1300", "start = 1300.5")))
    assert said(found, "balise group", CURVE, "1k300 to line 1k301 as 120 km/h")


def test_a_gradient_reversed_on_its_way_to_the_radio(load, monkeypatch):
    write = profile.write_profiles
    monkeypatch.setattr(
        profile,
        "write_profiles",
        lambda bits, slopes, *rest: write(bits, [(at, -value) for at, value in slopes], *rest),
    )
    values = "as 13 per mille up, but the source gives 12.5 per mille down"
    assert said(differences(load(JUNCTION)), "the radio authority for route through", SLOPE, values)


def test_the_radio_is_read_to_the_end_of_a_long_and_crowded_route(load):
    limits = ", ".join(
        f'{{ track = "yard", start = {m}, end = {m + 2}.5, speed_km_h = 10 }}'
        for m in range(700, 800, 5)
    )
    text = JUNCTION.replace("speed_limit = [", f"speed_limit = [{limits}, ")
    site = load(text.replace("end = 900", "end = 90_000").replace("to = 880", "to = 89_000"))
    assert differences(site) == []
    profiles = compiled.radio_profiles(site, compiled.images(site)["zone"])
    reached_m = 0
    for each in (each for each in profiles if each.route == 1):
        assert each.from_mm < 1000 * (reached_m + 1)
        (reader := Reader(*each.packets)).packets()
        reached_m = each.from_mm / 1000 + sum(v for name, v in reader.fields if name == "D_STATIC")
    assert 0 <= 500 + 400 + 200 + 89_000 - 600 - reached_m < 1


def test_a_route_over_the_wrong_road(load):
    site = load(loops(0))
    right, wrong = site.routes["normal0 rising"], site.routes["reverse0 rising"]
    right.tracks[:], right.stops[:] = wrong.tracks, wrong.stops
    assert said(differences(site), "zone", ("route", 0, "tracks"), "as reverse0", "gives normal0")


def test_a_misplaced_balise_group(load):
    site = load(AMAGASAKI)
    site.tracks["line"].balises[1].offset_m -= 20
    found, where = differences(site), ("balise_group", 1, "at")
    assert said(found, "zone", where, "the place of balise group B")
    assert said(found, "balise group A", where, "B as 780 m, but the source gives 800 m")
    assert said(found, "balise group A", ("balise_group", 0, "signal"), "ends at no signal")


def test_a_signal_whose_profile_cannot_be_sent(load):
    limits = ", ".join(
        f'{{ track = "line", start = {m}, end = {m + 5}, speed_km_h = 30 }}'
        for m in range(300, 500, 10)
    )
    (found,) = differences(
        load(AMAGASAKI.replace("curve = ", f"speed_limit = [{limits}]\ncurve = "))
    )
    assert found.where == ("balise_group", 0)
    assert "than two balises can hold" in found.cause


def changed_fields(message):
    """The message with the lowest bit of each field turned over."""
    for place, (number, bits) in enumerate(message.balises):
        (reader := Reader(number, bits)).telegram()
        for n, (name, value) in enumerate(reader.fields):
            fields = [*reader.fields[:n], (name, value ^ 1), *reader.fields[n + 1 :]]
            balises = list(message.balises)
            balises[place] = (packed(fields, bits), bits)
            ending = name == "Q_GDIR" and reader.fields[n + 1][1] in (0, 2 ** WIDTHS["G_A"] - 1)
            if not ending:  # Level track and the end of a profile have no sign.
                yield name, message._replace(balises=balises)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(AMAGASAKI, id="branch"),
        pytest.param(loops(2, 1, "radio"), id="restrictions"),
        pytest.param(loops(2, 1, "balises", 1), id="loops", marks=pytest.mark.long),
    ],
)
def test_a_changed_field_of_a_telegram_is_caught(load, text):
    site = load(text)
    plan = Plan(site.file)
    changed = [
        each for message in compiled.group_messages(site) for each in changed_fields(message)
    ]
    assert len(changed) > 300
    assert {name for name, message in changed if not list(check_group(plan, message))} == set()
