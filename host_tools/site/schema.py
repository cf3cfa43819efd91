"""Site file, version 1. docs/sites.md describes each key."""

from typing import Annotated, Literal

from pydantic import Field

from host_tools.files.fields import Direction, Name, Position, Table, Text

VERSION = 1

Speed = Annotated[float, Field(ge=5, le=500)]
Gradient = Annotated[float, Field(ge=-120, le=120)]
Rate = Annotated[float, Field(ge=0.1, le=3)]
Delay = Annotated[float, Field(ge=0, le=30)]
Margin = Annotated[float, Field(ge=1, le=30)]
Factor = Annotated[float, Field(ge=0.2, le=1)]
Wheel = Annotated[float, Field(ge=330, le=1250)]
Category = Literal["freight-p", "freight-g", "passenger"]
Level = Annotated[int, Field(ge=100, le=50_000)]


class Signalling(Table):
    margin_m: float = Field(ge=5, le=500)
    reach_m: float = Field(ge=100, le=20_000)
    radio_timeout_s: float = Field(ge=1.5, le=7)


class Atp(Table):
    """What is left out is as the profile has it: see atp_profiles.py."""

    profile: Literal["etcs", "taiwan-railways"]
    authority: Literal["radio", "balises"]
    warning_margin_km_h: Margin | None = None
    service_margin_km_h: Margin | None = None
    emergency_margin_km_h: Margin | None = None
    release_km_h: Annotated[float, Field(ge=0, le=80)] | None = None
    on_sight_km_h: Speed | None = None
    staff_responsible_km_h: Speed | None = None
    shunting_km_h: Speed | None = None
    limiter_km_h: Speed | None = None
    staff_responsible_m: Annotated[float, Field(ge=10, le=100_000)] | None = None
    post_trip_m: Annotated[float, Field(ge=0, le=2000)] | None = None
    roll_away_m: Annotated[float, Field(ge=0.5, le=10)] | None = None
    radio_silence: Literal["emergency-brake", "service-brake", "trip"] | None = None
    service_brake_to_targets: bool | None = None
    release_emergency_early: bool | None = None
    release_by_button: bool | None = None
    acknowledge_stops: bool | None = None
    dry_rail_share: Annotated[float, Field(ge=0, le=1)] | None = None
    slippery_m_s2: Rate | None = None
    kv: Factor | None = None
    kr: Factor | None = None
    kt: Annotated[float, Field(ge=0.5, le=1.55)] | None = None


class Sweep(Table):
    least_s: float = Field(ge=0, le=600)
    most_s: float = Field(ge=1, le=86_400)


class HeadControl(Table):
    most: int = Field(ge=1, le=100)
    within_s: float = Field(ge=1, le=86_400)


class AxleCounter(Table):
    timeout_ms: int = Field(ge=250, le=5000)
    clear_delay_ms: int = Field(ge=0, le=5000)
    reset: Literal["unconditional", "conditional", "strict", "preparatory", "acknowledged"]
    reset_lead_ms: int = Field(ge=0, le=30_000)
    rest_level: Level
    wheel_level: Level
    can_bit_s: int = Field(ge=50_000, le=1_000_000)
    id_plugs: bool = False
    sweep: Sweep | None = None
    head_control: HeadControl | None = None


class Track(Table):
    name: Name
    start: Position
    end: Position
    start_joins: Text
    end_joins: Text
    speed_km_h: Speed
    gradient_permille: Gradient


class Stretch(Table):
    track: Name
    start: Position
    end: Position


class SpeedLimit(Stretch):
    speed_km_h: Speed
    only_for: list[Category] = []


class Slope(Stretch):
    gradient_permille: Gradient


class Curve(Stretch):
    radius_m: float = Field(ge=15, le=100_000)
    cant_mm: float = Field(ge=0, le=300)
    speed_km_h: Speed
    name: Name | None = None
    transitions_m: list[Annotated[float, Field(ge=0)]] = Field([0, 0], min_length=2, max_length=2)
    sign_km_h: Speed | None = None
    assessed_approach_km_h: Speed | None = None


class Height(Table):
    track: Name
    at: Position
    height_m: float = Field(ge=-5000, le=10_000)


class Order(Stretch):
    """A limit as the railway's operating documents give it. It is checked, and not compiled."""

    name: Name
    speed_km_h: Speed
    only_for: list[Category] = []


class CurveRule(Table):
    """Likewise, for every curve of a range of radii."""

    name: Name
    from_radius_m: float = Field(0, ge=0, le=100_000)
    to_radius_m: float = Field(ge=15, le=100_000)
    speed_km_h: Speed | None = None
    below_sign_km_h: Annotated[float, Field(ge=0, le=100)] | None = None


class Joint(Table):
    name: Name


class Crossing(Joint):
    fouling_m: float = Field(ge=1, le=500)


class Turnout(Crossing):
    throw_s: float = Field(ge=0.5, le=30)


class Slip(Turnout):
    speed_km_h: Speed
    single: bool = False


class Zone(Table):
    name: Name
    units: int = Field(ge=1, le=3)
    evaluators: list[Name] = Field([], max_length=63)


class DetectionPoint(Table):
    name: Name
    track: Name
    at: Position
    head_control: bool = False
    line: Name | None = None


class Section(Table):
    name: Name
    starts_at: list[Name] = []
    ends_at: list[Name] = []
    evaluator: Name = "evaluator"
    overlaps: bool = False
    supervises: Literal["resets", "guards"] | None = None
    track_circuit: bool = False
    sweep_not_via: list[Name] = []


class Restriction(Table):
    number: int = Field(ge=0, le=126)
    direction: Direction
    after_m: int = Field(ge=0, le=32_767)
    length_m: int = Field(ge=1, le=32_767)
    speed_km_h: Speed


class BaliseGroup(Table):
    name: Name
    track: Name
    at: Position
    accuracy_m: int = Field(ge=0, le=63)
    signal: Direction | None = None
    restriction: Restriction | None = None
    revokes: Annotated[int, Field(ge=0, le=126)] | None = None


class Stop(Table):
    track: Name
    at: Position


class Route(Table):
    name: Name
    tracks: list[Name] = Field(min_length=1, max_length=4000)
    direction: Direction
    to: Position
    stops: list[Stop] = Field([], max_length=200)
    overlap_m: float = Field(0, ge=0, le=1000)


class BrakeStep(Table):
    above_km_h: Speed
    service_brake_m_s2: Rate
    emergency_brake_m_s2: Rate


class TrainType(Table):
    name: Name
    cars: int = Field(ge=1, le=200)
    car_length_m: float = Field(ge=3, le=200)
    axles_m: list[float] = Field(min_length=2, max_length=64)
    top_speed_km_h: Speed
    traction_m_s2: float = Field(ge=0.05, le=2)
    service_brake_m_s2: Rate
    emergency_brake_m_s2: Rate
    traction_cut_s: float = Field(ge=0, le=5)
    service_delay_s: Delay
    emergency_delay_s: Delay
    wheel_mm: Wheel
    wheel_tolerance_percent: float = Field(ge=0.1, le=10)
    pulses_per_turn: int = Field(ge=50, le=400)
    centre_of_gravity_m: float = Field(ge=0.6, le=3)
    category: Category
    cant_deficiency_mm: Literal[80, 100, 130, 150, 165, 180, 210, 225, 245, 275, 300] | None = None
    brake_steps: list[BrakeStep] = Field([], max_length=6)
    dry_factor: Factor = 1
    wet_factor: Factor = 1
    brake_percentage: Annotated[int, Field(ge=30, le=250)] | None = None
    monitors_equipment: bool = False
    two_cabs: bool = False
    length_m: Annotated[float, Field(gt=0, le=10_000)] | None = None
    mass_t: Annotated[float, Field(gt=0, le=100_000)] | None = None


class Train(Table):
    name: Name
    type: Name
    wheels_mm: Annotated[list[Wheel], Field(min_length=2, max_length=2)] | None = None


class SiteFile(Table):
    """The lengths of the lists keep every index within its telegram field or address range.

    They also keep the track within the 32,767 segments whose legs 16 bits can number.
    """

    name: Name
    gauge_mm: float = Field(ge=500, le=2000)
    signalling: Signalling
    atp: Atp
    axle_counter: AxleCounter
    track: list[Track] = Field(min_length=1, max_length=4000)
    speed_limit: list[SpeedLimit] = Field([], max_length=2000)
    gradient: list[Slope] = Field([], max_length=2000)
    curve: list[Curve] = Field([], max_length=2000)
    height: list[Height] = Field([], max_length=20_000)
    order: list[Order] = Field([], max_length=2000)
    curve_rule: list[CurveRule] = Field([], max_length=100)
    joint: list[Joint] = []
    turnout: list[Turnout] = []
    crossing: list[Crossing] = []
    slip: list[Slip] = Field([], max_length=90)
    zone: list[Zone] = Field([], max_length=21)
    detection_point: list[DetectionPoint] = Field(min_length=1, max_length=512)
    section: list[Section] = Field(min_length=1, max_length=1024)
    balise_group: list[BaliseGroup] = Field([], max_length=16_000)
    route: list[Route] = Field([], max_length=4000)
    train_type: list[TrainType] = []
    train: list[Train] = Field([], max_length=384)
