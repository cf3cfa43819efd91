"""Sites that use every key which reaches an image, with figures that need rounding."""

import json
import random
import tomllib
from pathlib import Path

from tests.scenes import BRANCH_LINE, SHIPPED, SIDING

METRO = (SHIPPED / "sites/metro.toml").read_text()
JUNCTION = (Path(__file__).parents[1] / "site/junction.toml").read_text()
SLIP = JUNCTION.replace(
    'crossing = [{ name = "X", fouling_m = 20 }]',
    'slip = [{ name = "X", fouling_m = 20, throw_s = 4, speed_km_h = 35, single = true }]',
).replace('["west", "main", "east", "tail"]', '["west", "main", "tail"]')
CATEGORIES = ["passenger", "freight-p", "freight-g"]

# The curve and the train of ARAIC RA2007-3-1. The rest is assumed.
AMAGASAKI = (
    BRANCH_LINE.replace("start = 1300, end = 1500", "start = 1300, end = 1608")
    .replace("300, cant_mm = 90, speed_km_h = 60", "304, cant_mm = 97, speed_km_h = 70")
    .replace("speed_km_h = 90", "speed_km_h = 120")
    .replace("cars = 2", "cars = 7")
)


def _inline(value):
    if isinstance(value, dict):
        pairs = (f"{key} = {_inline(each)}" for key, each in value.items() if each is not None)
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value)


class _Line:
    """Passing loops, joined by single track whose chainage turns round at random."""

    def __init__(self, seed, stations, authority, joints):
        self.draw = random.Random(seed)
        self.signalled = authority == "balises"
        self.keys = {"format": "vitalrail-site", "version": 1, "name": "Loops", "gauge_mm": 1435}
        self.settings(authority)
        for n in range(stations + 1):
            self.single_track(n, joints, last=n == stations)
        for n in range(stations):
            self.station(n, joints)
        self.trains()

    def add(self, key, **entry):
        self.keys.setdefault(key, []).append(entry)

    def figure(self, least, most):
        return round(self.draw.uniform(least, most), self.draw.choice([1, 1, 3, 4]))

    def maybe(self, value):
        return value if self.draw.random() < 0.5 else None

    def settings(self, authority):
        figure, maybe, choice = self.figure, self.maybe, self.draw.choice
        self.keys["signalling"] = {
            "margin_m": figure(20, 250),
            "reach_m": figure(1000, 3000),
            "radio_timeout_s": figure(1.5, 7),
        }
        ranges = {"release_km_h": (0, 30), "limiter_km_h": (40, 160), "on_sight_km_h": (10, 40)}
        ranges |= {"staff_responsible_m": (10, 900), "roll_away_m": (1, 9), "kv": (0.6, 1)}
        ranges |= {"dry_rail_share": (0, 1), "kt": (0.5, 1.5), "emergency_margin_km_h": (11, 20)}
        flags = ("service_brake_to_targets", "release_by_button", "acknowledge_stops")
        self.keys["atp"] = {
            "profile": choice(["etcs", "taiwan-railways"]),
            "authority": authority,
            "radio_silence": choice(["trip", "service-brake", None]),
            **{key: maybe(figure(*ends)) for key, ends in ranges.items()},
            **{key: choice([True, False, None]) for key in flags},
        }
        self.keys["axle_counter"] = {
            "timeout_ms": self.draw.randint(250, 5000),
            "clear_delay_ms": 120,
            "reset": choice(["unconditional", "conditional", "strict", "acknowledged"]),
            "reset_lead_ms": 2500,
            "rest_level": self.draw.randint(2000, 4000),
            "wheel_level": 1001,
            "can_bit_s": 500_000,
            "id_plugs": True,
            "sweep": {"least_s": figure(1, 9), "most_s": figure(60, 900)},
            "head_control": {"most": 3, "within_s": figure(60, 900)},
        }

    def track(self, name, length_m, *joins):
        figure, draw = self.figure, self.draw
        ends = dict(zip(("start_joins", "end_joins"), joins, strict=True))
        plain = {"speed_km_h": figure(60, 130), "gradient_permille": figure(-9, 9)}
        self.add("track", name=name, start=1000, end=1000 + length_m, **ends, **plain)

        def stretch():
            start = figure(1000, 1200)
            return {
                "track": name,
                "start": start,
                "end": start + figure(0.1, draw.choice([1, 190])),
            }

        self.add("curve", **stretch(), radius_m=900, cant_mm=90, speed_km_h=figure(40, 90))
        self.add("gradient", **stretch(), gradient_permille=figure(-12, 12))
        only_for = self.maybe(draw.sample(CATEGORIES, 2))
        self.add("speed_limit", **stretch(), speed_km_h=figure(25, 140), only_for=only_for)

    def group(self, track, at, signal):
        draw = self.draw
        restriction = {"number": 7, "direction": draw.choice(["rising", "falling"])}
        restriction |= {"after_m": 300, "length_m": 250, "speed_km_h": self.figure(20, 60)}
        self.add(
            "balise_group",
            name=f"{track} {signal}",
            track=track,
            at=at,
            accuracy_m=draw.randint(0, 15),
            signal=signal if self.signalled else None,
            restriction=None if self.signalled and signal else self.maybe(restriction),
            revokes=self.maybe(9),
        )

    def single_track(self, n, joints, last):
        ports = [f"E{n - 1}.toe" if n else "buffer"]
        for joint in range(joints):
            self.add("joint", name=f"J{n}-{joint}")
            ports += [f"J{n}-{joint}.a", f"J{n}-{joint}.b"]
        ports.append("buffer" if last else f"W{n}.toe")
        for k in range(joints + 1):
            way = self.draw.choice([1, -1]) if 0 < k < joints else 1
            self.track(f"L{n}-{k}", self.figure(400, 500), *ports[2 * k : 2 * k + 2][::way])
        first, far = f"L{n}-0", f"L{n}-{joints}"
        self.add("detection_point", name=f"A{n}", track=first, at=1100)
        self.add("detection_point", name=f"B{n}", track=far, at=1300, head_control=n == 0)
        self.group(first, self.figure(1075, 1090), "rising")
        self.group(far, self.figure(1310, 1325), "falling")
        if n == 0:
            self.add("section", name="start", ends_at=["A0"], track_circuit=True)
            for name, at in (("X", 1150), ("Y", 1200), ("Z", 1250)):
                self.add("detection_point", name=name, track=first, at=at, line="crossing")
            self.add("section", name="XY", starts_at=["X"], ends_at=["Y"])
            self.add("section", name="YZ", starts_at=["Y"], ends_at=["Z"])
        self.section(f"line {n}", n, [f"A{n}"], [f"B{n}"])
        if last:
            self.section("end", n, [f"B{n}"], [])

    def section(self, name, n, starts_at, ends_at, **more):
        evaluator = f"EV{n // 2}" if n > 1 else None
        self.add(
            "section", name=name, starts_at=starts_at, ends_at=ends_at, evaluator=evaluator, **more
        )

    def station(self, n, joints):
        for name in (f"W{n}", f"E{n}"):
            self.add("turnout", name=name, fouling_m=self.figure(30, 60), throw_s=4)
        middles = [f"normal{n}", f"reverse{n}"]
        for road, name in zip(("normal", "reverse"), middles, strict=True):
            self.track(name, 400, f"W{n}.{road}", f"E{n}.{road}")
            self.add("detection_point", name=name, track=name, at=1200)
            self.group(name, self.figure(1175, 1190), "rising")
            self.group(name, self.figure(1220, 1225), "falling")
            tracks = [f"L{n}-{joints}", *[name] * (road == "reverse"), f"L{n + 1}-0"]
            for direction, way in (("rising", 1), ("falling", -1)):
                self.add(
                    "route",
                    name=f"{name} {direction}",
                    tracks=tracks[::way],
                    direction=direction,
                    to=self.figure(1150, 1250),
                    stops=[{"track": name, "at": self.figure(1100, 1300)}],
                    overlap_m=self.maybe(self.figure(0, 600)),
                )
        self.section(f"west {n}", n, [f"B{n}"], middles, sweep_not_via=middles[1:])
        self.section(f"east {n}", n, middles, [f"A{n + 1}"])
        kind = ("resets", "guards")[n % 2]
        self.section(f"station {n}", n, [f"B{n}"], [f"A{n + 1}"], supervises=kind)

    def trains(self):
        figure, maybe = self.figure, self.maybe

        def rates():
            return {
                "service_brake_m_s2": figure(0.7, 1.2),
                "emergency_brake_m_s2": figure(0.8, 1.4),
            }

        for category in CATEGORIES:
            self.add(
                "train_type",
                name=category,
                category=category,
                cars=self.draw.randint(1, 40 if category == "passenger" else 70),
                car_length_m=figure(19, 21),
                axles_m=[figure(1, 2), 4.5, 15.5, 18],
                top_speed_km_h=figure(60, 200),
                traction_m_s2=figure(0.3, 1.2),
                **rates(),
                **{key: figure(0, 4) for key in ("traction_cut_s", "emergency_delay_s")},
                service_delay_s=figure(0, 9),
                wheel_mm=figure(774, 860),
                wheel_tolerance_percent=figure(0.5, 3),
                pulses_per_turn=90,
                centre_of_gravity_m=1.5,
                cant_deficiency_mm=maybe(150),
                brake_steps=maybe(
                    [{"above_km_h": figure(km_h, 2 * km_h), **rates()} for km_h in (40, 90)]
                ),
                dry_factor=maybe(figure(0.8, 1)),
                wet_factor=maybe(figure(0.8, 1)),
                brake_percentage=maybe(self.draw.randint(55, 250)),
                monitors_equipment=maybe(True),
                two_cabs=maybe(True),
            )
            self.add("train", name=category, type=category, wheels_mm=maybe([786.5, 811]))


def loops(seed, stations=2, authority="radio", joints=2):
    return _toml(_Line(seed, stations, authority, joints).keys)


def _toml(keys):
    return "".join(f"{key} = {_inline(value)}\n" for key, value in keys.items())


def three_zones(seed):
    """A single line of 18 sections, worked one way or both."""
    draw, keys = random.Random(seed), tomllib.loads(SIDING)
    keys = {key: value for key, value in keys.items() if not isinstance(value, list)} | {
        key: keys[key] for key in ("train", "train_type")
    }
    keys["signalling"] |= {"reach_m": draw.choice([100, 400, 2000]), "margin_m": 20}
    ends = {"start": 0, "end": 3600, "start_joins": "buffer", "end_joins": "buffer"}
    keys["track"] = [{"name": "line", **ends, "speed_km_h": 80, "gradient_permille": 0}]
    keys["detection_point"] = [
        {"name": f"D{n}", "track": "line", "at": 200 * n + draw.randint(-50, 50)}
        for n in range(1, 18)
    ]
    keys["section"] = [
        {
            "name": f"S{n}",
            "starts_at": [f"D{n}"] * (n > 0),
            "ends_at": [f"D{n + 1}"] * (n < 17),
            "evaluator": f"EV{n // 6}",
        }
        for n in range(18)
    ]
    keys["zone"] = [
        {"name": f"Z{n}", "units": draw.randint(1, 3), "evaluators": [f"EV{n}"]}
        for n in draw.sample(range(3), 3)
    ]
    keys["route"] = [
        {"name": way, "tracks": ["line"], "direction": way, "to": to}
        for way, to in (("rising", 3500), ("falling", 100))[: 1 + seed % 2]
    ]
    return _toml(keys)
