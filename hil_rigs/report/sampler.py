"""Writes `replay.jsonl` as a run goes on. It only looks, so the trace is the same without it."""

import json
import math
from dataclasses import asdict, dataclass
from typing import TextIO

from firmware.protocols.radio import Report
from firmware.vital.image import Image
from hil_rigs.judge.motion import sharpest
from hil_rigs.observer import SILENT_US
from hil_rigs.plant.path import Leg, spans
from hil_rigs.plant.train import MovingTrain
from hil_rigs.report import schema
from hil_rigs.report.header import header_of
from hil_rigs.report.supervision import Shown, Supervision
from hil_rigs.run import Run
from hil_rigs.trace import Event
from host_tools.site.curving import overturns_at_km_h
from host_tools.telegrams import SIDES

_SAMPLE_US = 500_000
_OUT_OF_REACH = 1.5  # times its top speed: a train cannot overturn there

Limits = tuple[float, float | None]  # the speed allowed, and the speed that overturns


@dataclass
class _Written:
    """The latest of a train."""

    legs: list[Leg]
    sample: schema.Sample
    limits: Limits
    held_back: bool = False  # The sample repeats the one before, and is not in the file yet.


class Sampler:
    def __init__(self, run: Run, file: TextIO) -> None:
        self._run = run
        self._file = file
        self._written: dict[str, _Written] = {}
        self._health: dict[str, str] = {}
        site = run.scenario.site
        self._supervisions = {
            name: Supervision(Image(run.railway.nodes[name][0].image), site, train)
            for name, train in site.trains.items()
            if name in run.railway.nodes and name not in run.scenario.stand_ins
        }
        header = {"format": schema.FORMAT, "version": schema.VERSION} | header_of(run).model_dump()
        file.write(json.dumps(header, ensure_ascii=False, separators=(",", ":")) + "\n")
        file.flush()
        run.scheduler.every(_SAMPLE_US, self._sample_all)
        run.trace.listeners.append(self._note)

    def close(self) -> None:
        self._run.trace.listeners.remove(self._note)
        self._sample_all()
        for written in self._written.values():
            if written.held_back:
                self._write(written.sample)
        if self._run.result is not None:
            self._write(schema.Result.model_validate(asdict(self._run.result)))

    def _write(self, record: schema.Model) -> None:
        self._file.write(record.model_dump_json(exclude_none=True) + "\n")

    def _note(self, event: Event) -> None:
        """What a reader will look for is sampled at its very moment."""
        trains = self._run.railway.plant.trains
        if event["kind"] == "violation":
            self._sample_all()
        elif event["kind"] == "halt":
            self._sample_health()
        elif event["kind"] == "brake" and event["subject"] in trains:
            self._sample(trains[event["subject"]])

    def _sample_all(self) -> None:
        for train in self._run.railway.plant.trains.values():
            self._sample(train)
        self._sample_health()

    def _sample_health(self) -> None:
        observer, now_us = self._run.observer, self._run.scheduler.now_us
        for (controller, side), heard_us in observer.heard_us.items():
            channel = f"{controller}.{SIDES[side]}"
            silent = now_us - heard_us > SILENT_US
            state = "silent" if silent else "halted" if channel in observer.halted else "running"
            if self._health.get(channel) != state and controller in self._run.railway.nodes:
                self._health[channel] = state
                since_s = round((heard_us if silent else now_us) / 1e6, 4)
                facts = {"channel": channel, "time_s": since_s, "state": state}
                self._write(schema.Health.model_validate(facts))

    def _sample(self, train: MovingTrain) -> None:
        name, before = train.name, self._written.get(train.name)
        ahead_m = self._run.judge.authorities.ahead_m(name)
        end_m = None if ahead_m is None else train.front_m + ahead_m
        legs, limits = self._road(train, end_m), self._limits(train, train.front_m)
        shown, curves_km_h = self._shown(train), None
        if shown is not None and name in self._supervisions:
            supervision = self._supervisions[name]
            curves_km_h = supervision.speeds_km_h(shown, limits[0], legs, train.front_m, end_m)
        sample = schema.Sample(
            train=name,
            time_s=round(self._run.scheduler.now_us / 1e6, 4),
            front_m=round(train.front_m, 2),
            length_m=round(train.length_m, 2),
            run_m=round(train.run_m, 2),
            speed_km_h=round(abs(train.speed_m_s) * 3.6, 1),
            end_m=None if end_m is None else round(end_m, 1),
            permitted_km_h=None if shown is None else round(shown.permitted_mm_s * 0.0036, 1),
            curves_km_h=curves_km_h,
        )
        self._written[name] = now = _Written(legs, sample, limits)
        if before is not None:
            same = vars(before.sample) | {"time_s": sample.time_s} == vars(sample)
            now.held_back = same and (legs, limits) == (before.legs, before.limits)
            if before.held_back and not now.held_back:
                self._write(before.sample)
        if before is None or legs != before.legs:
            rows = [(leg.track.name, leg.direction, leg.start_m, leg.end_m) for leg in legs]
            self._write(schema.Road(train=name, legs=rows))
        if before is None or limits != before.limits:
            self._write_limits(train, before)
        if not now.held_back:
            self._write(sample)

    def _road(self, train: MovingTrain, end_m: float | None) -> list[Leg]:
        """On to the end of its authority, as the points lie."""
        legs = list(train.path.legs)
        while end_m is not None and legs[-1].end_m < end_m:
            way = self._run.railway.plant.machines.way_on(legs[-1].track, legs[-1].direction)
            if way is None:
                break
            legs.append(legs[-1].then(way))
        return legs

    def _shown(self, train: MovingTrain) -> Shown | None:
        observer, name = self._run.observer, train.name
        if name not in observer.reported_at:
            return None
        at_us, front_m = observer.reported_at[name]
        if self._run.scheduler.now_us - at_us > SILENT_US:
            return None
        get = observer.reports[name].get
        return Shown(
            get(Report.mode),
            get(Report.monitoring),
            get(Report.permitted_mm_s),
            get(Report.target_mm_s),
            front_m + get(Report.target_m),
        )

    def _limits(self, train: MovingTrain, front_m: float) -> Limits:
        kind, gauge_mm = train.type, self._run.scenario.site.file.gauge_mm
        temporary = self._run.judge.restrictions.in_force.values()
        allowed_km_h, overturns_km_h = [kind.top_speed_km_h], math.inf
        for track, low_m, high_m in spans(train.path.legs, front_m - train.length_m, front_m):
            limits = [(-math.inf, math.inf, track.speed_km_h), *track.limits_for(kind.category)]
            limits += [(r.from_m, r.to_m, r.speed_km_h) for r, _ in temporary if r.track is track]
            allowed_km_h += [km_h for lo_m, hi_m, km_h in limits if lo_m < high_m and low_m < hi_m]
            for from_m, to_m, curve in track.curves:
                if from_m < high_m and low_m < to_m:
                    share = sharpest(curve, high_m - from_m, to_m - low_m)
                    shape = (gauge_mm, curve.radius_m / share, curve.cant_mm * share)
                    km_h = overturns_at_km_h(*shape, kind.centre_of_gravity_m)
                    overturns_km_h = min(overturns_km_h, km_h)
        in_reach = overturns_km_h < _OUT_OF_REACH * kind.top_speed_km_h
        return min(allowed_km_h), round(overturns_km_h, 1) if in_reach else None

    def _write_limits(self, train: MovingTrain, before: _Written | None) -> None:
        """Each where it began, to a metre, which lies between two samples."""
        moved_m = max(train.run_m - before.sample.run_m, 0) if before else 0
        way = math.copysign(1, train.front_m - before.sample.front_m) if before else 0
        last = before.limits if before else None
        for back_m in range(int(moved_m), -1, -1):
            limits = self._limits(train, train.front_m - way * back_m)
            if limits != last:
                last, run_m = limits, round(train.run_m - back_m, 1)
                facts = {"limit_km_h": limits[0], "overturns_km_h": limits[1]}
                self._write(
                    schema.Limit.model_validate({"train": train.name, "run_m": run_m} | facts)
                )
