"""SUBSET-026 3.13 in floating point, for gamma trains. It shares no code with the firmware.

It integrates energy over pieces of track, where the firmware chains integer parabolas.
"""

import math


def margin(name, limit_m_s):
    least, most, high = {"W": (4, 5, 140), "SBI": (5.5, 10, 210), "EBI": (7.5, 15, 210)}[name]
    share = min(max((limit_m_s * 3.6 - 110) / (high - 110), 0), 1)
    return (least + share * (most - least)) / 3.6


def step_at(steps, at):
    return [value for start, value in [(-math.inf, 0), *steps] if start <= at][-1]


class Reference:
    def __init__(self, case):
        self.train, self.national, self.track = case["train"], case["national"], case["track"]
        self.target, self.a_est = case["target"], case["state"]["a_est_mps2"]
        train, share = self.train, self.national["m_nvavadh"]
        rows = zip(train["a_brake_emergency"], train["kdry"], train["kwet"], strict=True)
        self.safe = [(v, a * dry * (wet + share * (1 - wet))) for (v, a), dry, wet in rows]
        places = [at for at, _ in self.track["gradients"]]
        places += [at for area in self.track["reduced_adhesion"] for at in area]
        self.edges = sorted({*places, *(at + train["length_m"] for at in places)})

    def rate(self, emergency, speed, at):
        length, gradients = self.train["length_m"], self.track["gradients"]
        under = [step_at(gradients, at - length)]
        worst = min(under + [g for start, g in gradients if at - length < start <= at])
        rotating = self.train["rotating_mass_pct"]
        rotating = (15 if worst > 0 else 2) if rotating is None else rotating
        brake = step_at(self.safe if emergency else self.train["a_brake_service"], speed)
        if emergency and any(lo <= at <= hi + length for lo, hi in self.track["reduced_adhesion"]):
            brake = min(brake, self.national["a_maxredadh"])
        return brake + 9.81 * worst / (1000 + 10 * rotating)

    def curve(self, emergency, speed):
        """Where it has that speed, before or beyond the target."""
        at, now = self.target["location_m"], self.target["speed_mps"]
        now += margin("EBI", now) if self.target["kind"] == "speed" else 0
        way = 1 if speed < now else -1
        steps = [v for v, _ in (self.safe if emergency else self.train["a_brake_service"])]
        for goal in sorted({speed, *(v for v in steps if (v - now) * (v - speed) < 0)})[::-way]:
            middle, energy = (now + goal) / 2, abs(goal**2 - now**2) / 2
            while energy > 0:
                room = min((d for e in self.edges if (d := way * (e - at)) > 1e-9), default=1e9)
                rate = self.rate(emergency, middle, at + way * min(room, 1) / 2)
                at += way * min(room, energy / rate)
                energy -= rate * room
            now = goal
        return at

    def limits(self, v, ura=0, pull=None, drift=None):
        """Metres before the target. The accelerations are the standard's unless given."""
        train, kind, floor = self.train, self.target["kind"], self.target["speed_mps"]
        served = train["service_brake_interface"] and self.national["q_nvsbtsmperm"]
        t_bs, t_cut = train["t_brake_service_s"] * served, train["t_traction_cut_off_s"]
        t_cut = max(t_cut - 2 - t_bs, 0) if train["traction_cut_off_interface"] else t_cut
        t_left = max(train["t_brake_emergency_s"] - t_cut, 0)
        found = {}
        if kind != "eoa":
            pull = max(self.a_est, 0) if pull is None else pull
            d1, d2 = pull * t_cut, (min(pull, 0.4) if drift is None else drift) * t_left
            true = v + (0 if self.national["q_nvinhsmicperm"] else ura)
            v1 = max(true + d1, floor)
            run = max(true + d1 / 2, floor) * t_cut + (v1 + d2 / 2) * t_left
            found |= {"EBD": self.curve(True, v), "EBI": self.curve(True, v1 + d2) - run}
            found["SBI2"] = found["EBI"] - v * t_bs
        if kind in ("eoa", "eoa_svl"):
            found["SBD"] = self.curve(False, v)
            found["SBI1"] = found["SBD"] - v * t_bs
        sbi = min(found.get(name, math.inf) for name in ("SBI1", "SBI2"))
        found |= {"W": sbi - 2 * v, "P": sbi - 4 * v}
        found["I"] = found["P"] - v * (max(0.8 * train["t_brake_service_s"], 5) + 4)
        return {name: self.target["location_m"] - at for name, at in found.items()}


def case(kind="svl", speed_mps=0, gradients=(), rows=(), **train):
    """A plain train on the level, whose target is at 5 km."""
    plain = {
        "kind": "gamma",
        "length_m": 200,
        "rotating_mass_pct": None,
        "t_traction_cut_off_s": 0,
        "traction_cut_off_interface": False,
        "service_brake_interface": True,
        "a_brake_emergency": [[0, 1.0]],
        "kdry": [1],
        "kwet": [1],
        "a_brake_service": [[0, 0.8]],
        "t_brake_emergency_s": 2,
        "t_brake_service_s": 3,
    }
    return {
        "train": plain | train,
        "national": {"q_nvsbtsmperm": True, "q_nvinhsmicperm": False, "m_nvavadh": 0},
        "track": {"gradients": list(gradients), "reduced_adhesion": []},
        "target": {"kind": kind, "location_m": 5000, "speed_mps": speed_mps},
        "state": {"a_est_mps2": 0},
        "rows": [{"v_mps": v} for v in rows],
    }
