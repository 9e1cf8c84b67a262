"""What an airframe file may hold. Positions are from the centre of mass, in body axes."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from hal.outputs import MOTORS, SERVOS
from host_sim.airframes import estimates
from host_sim.airframes.published import Coefficients, Phi, Strips, Surface
from host_sim.airframes.quantities import (
    Angle,
    Delay,
    Efficiency,
    Fraction,
    Lag,
    Length,
    Moment,
    Number,
    Point,
    Positive,
    Pulse,
    Rows,
    Setting,
    Slant,
    Stall,
    Triple,
)
from host_sim.files.tomlfile import Section

FORMAT = 1
MOST_TRAVEL_DEG = 60


class Body(Section):
    mass_kg: Annotated[Number, Field(ge=0.01, le=200)]
    inertia_kg_m2: tuple[Positive, Positive, Positive]
    inertia_xz_kg_m2: Number = 0.0
    centre_of_mass_m: Point = (0.0, 0.0, 0.0)  # if it has moved since the positions were measured
    chord_m: Positive
    feet_m: list[Point] = Field(min_length=3, max_length=16)
    extremities_m: list[Point] = Field(min_length=1, max_length=16)

    @model_validator(mode="after")
    def _is_a_possible_body(self) -> Self:
        xx, _, zz = self.inertia_kg_m2
        # Measured inertias of a flat wing can break the triangle rule by a little.
        if 2 * max(self.inertia_kg_m2) > 1.1 * sum(self.inertia_kg_m2):
            raise ValueError("inertia_kg_m2: no axis can exceed the sum of the other two")
        if self.inertia_xz_kg_m2**2 >= xx * zz:
            raise ValueError("inertia_xz_kg_m2 is too large for inertia_kg_m2")
        if max(map(abs, self.centre_of_mass_m)) > self.chord_m / 2:
            raise ValueError("centre_of_mass_m: it can move by at most half of chord_m")
        return self


class Speeds(Section):
    cruise_m_s: Annotated[Number, Field(ge=5, le=60)]
    top_m_s: Annotated[Number, Field(le=80)]
    slowest_m_s: Annotated[Number, Field(ge=2)] | None = None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.top_m_s <= self.cruise_m_s:
            raise ValueError("top_m_s must be above cruise_m_s")
        if (self.slowest_m_s or 0) >= self.cruise_m_s:
            raise ValueError("slowest_m_s must be below cruise_m_s")
        return self


class Launch(Section):
    kind: Literal["vertical", "hand"] = "vertical"
    speed_m_s: Annotated[Number, Field(ge=2, le=25)] | None = None

    @model_validator(mode="after")
    def _only_a_throw_has_a_speed(self) -> Self:
        if (self.kind == "hand") != (self.speed_m_s is not None):
            raise ValueError('speed_m_s goes with kind = "hand", and only with it')
        return self


class Propeller(Section):
    pitch_m: Annotated[Number, Field(ge=0.005, le=2)]
    blades: Annotated[int, Field(ge=1, le=8)] = 2
    geometry: Rows = ()  # r/R, c/R and blade angle in degrees
    measured: Rows = ()  # J, CT and CP

    @model_validator(mode="after")
    def _has_possible_rows(self) -> Self:
        if len(self.geometry) == 1:
            raise ValueError("geometry needs at least two rows")
        inner = 0.0
        for number, (radius, chord, angle) in enumerate(self.geometry, 1):
            if not (inner < radius <= 1 and 0 <= chord <= 1 and 0 <= angle < 90):
                raise ValueError(
                    f"geometry, row {number}: r_R must rise to at most 1, with c_R from 0 to 1"
                    " and beta_deg from 0 to 90"
                )
            inner = radius
        for number, (advance, thrust, power) in enumerate(self.measured, 1):
            if not (0 <= advance <= 5 and abs(thrust) <= 1 and abs(power) <= 1):
                raise ValueError(
                    f"measured, row {number}: J must be from 0 to 5, and CT and CP from -1 to 1"
                )
        return self


class Winding(Section):
    kv_rpm_per_v: Annotated[Number, Field(ge=10, le=50_000)]
    resistance_ohm: Annotated[Number, Field(ge=0.001, le=100)]
    no_load_a: Annotated[Number, Field(ge=0)]
    rated_v: Positive

    @model_validator(mode="after")
    def _can_turn(self) -> Self:
        if self.no_load_a * self.resistance_ohm >= self.rated_v:
            raise ValueError("no_load_a must be below the stall current, rated_v / resistance_ohm")
        return self


class Motor(Section):
    """Either measured on a thrust stand, or worked out from its propeller and winding."""

    name: str
    position_m: Point
    diameter_m: Positive
    spin: Literal["cw", "ccw"]
    cant_deg: tuple[Slant, Slant] = (0.0, 0.0)  # of the thrust, to the right and towards the belly
    tilt_servo: str | None = None  # a positive angle turns the thrust towards the top
    swirl_recovery: Fraction = 0.0
    efficiency: Efficiency | None = None
    governed: StrictBool = False  # its controller holds the speed as the voltage falls
    delay_s: Delay = 0.0
    thrust_n: Positive | None = None
    torque_per_thrust_m: Fraction | None = None
    full_rpm: Positive | None = None
    zero_thrust_m_s: Positive | None = None
    propeller: Propeller | None = None
    winding: Winding | None = None
    idle_rpm: Positive = Field(default_factory=estimates.idle_rpm)
    lag_s: Lag = Field(default_factory=estimates.motor_lag_s)
    # Details that a published model may give. The first two are the terms in J and its square.
    thrust_terms: tuple[Number, Number] | None = None
    torque_terms: tuple[Number, Number] | None = None
    throttle_bend: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    rotor_inertia_kg_m2: Fraction = 0.0
    side_drag_n_s_per_m: Annotated[Number, Field(ge=0, le=100)] | None = None  # at full speed

    @model_validator(mode="after")
    def _is_described_one_way(self) -> Self:
        measured = ("thrust_n", "full_rpm")
        details = ("torque_per_thrust_m", "zero_thrust_m_s", "thrust_terms", "torque_terms")
        is_derived = bool(self.propeller or self.winding)
        for name in ("propeller", "winding") if is_derived else measured:
            if getattr(self, name) is None:
                raise ValueError(f"{name} is missing")
        for name in (*measured, *details) if is_derived else ():
            if getattr(self, name) is not None:
                raise ValueError(f"{name} follows from propeller and winding, so leave it out")
        if (self.thrust_terms is None) != (self.torque_terms is None):
            raise ValueError("thrust_terms and torque_terms go together")
        if self.thrust_terms and self.zero_thrust_m_s:
            raise ValueError("zero_thrust_m_s follows from thrust_terms, so leave it out")
        if self.full_rpm and self.idle_rpm >= self.full_rpm:
            raise ValueError("idle_rpm must be below full_rpm")
        if self.propeller and not 0.1 <= self.propeller.pitch_m / self.diameter_m <= 2:
            raise ValueError("propeller.pitch_m must be from 0.1 to 2 times diameter_m")
        return self


class Battery(Section):
    capacity_mah: Annotated[Number, Field(gt=0, le=1e7)]
    cells: Annotated[int, Field(ge=1, le=14)]
    resistance_ohm: Annotated[Number, Field(ge=0, le=10)]
    discharge_efficiency: Efficiency = 0.925
    avionics_w: Annotated[Number, Field(ge=0, le=1000)] = 1.0

    @property
    def nominal_v(self) -> float:
        return 3.7 * self.cells


def _likely_battery(fields: dict[str, Any]) -> Battery:
    """Three cells that make up a fifth of the mass, at 150 Wh/kg."""
    capacity_mah = 2700.0 * (fields["body"].mass_kg if "body" in fields else 1.0)
    return Battery(capacity_mah=capacity_mah, cells=3, resistance_ohm=40 / capacity_mah)


class Servo(Section):
    name: str
    travel_deg: Annotated[Number, Field(gt=0, le=MOST_TRAVEL_DEG)]
    rate_deg_s: Positive | None = None
    lag_s: Lag = Field(default_factory=estimates.servo_lag_s)
    delay_s: Delay = 0.0
    backlash_deg: Annotated[Number, Field(ge=0, le=10)] = 0.0  # from one side to the other


class Panel(Section):
    name: str
    kind: Literal["wing", "fin"]
    position_m: Point
    area_m2: Positive
    chord_m: Positive
    lift_slope_per_rad: Annotated[Number, Field(gt=0, le=7)]
    zero_lift_deg: Setting = 0.0
    stall_deg: Stall = Field(default_factory=estimates.panel_stall_deg)
    drag: Fraction
    induced_drag: Fraction
    servo: str | None = None
    flap_chord: Fraction = 0.3
    motors: list[str] = []
    slipstream: Fraction = 0.8
    gearing: Annotated[Number, Field(ge=-1, le=1)] = 1.0
    roll_deg: Angle = 0.0
    sweep_deg: Slant = 0.0
    pitching_moment: Moment = 0.0
    shelter: Fraction = 0.0
    downwash: Annotated[Number, Field(ge=-1, le=1)] = 0.0

    def middle_x_m(self, motor: Motor) -> float:
        return self.position_m[0] - self.chord_m / 4


class Flap(Section):
    servos: list[str] = Field(min_length=1, max_length=2)  # one for both sides, or left and right
    span: tuple[Fraction, Fraction] = (0.0, 1.0)
    chord: Fraction = 0.3
    opposed: bool = False

    @model_validator(mode="after")
    def _has_some_span(self) -> Self:
        if self.span[1] - self.span[0] < 0.1 - 1e-9:
            raise ValueError("span: give the inner end, then an outer end at least 0.1 further out")
        return self


class Wing(Section):
    """A straight-tapered surface. Its position is that of the root's leading edge."""

    name: str
    kind: Literal["wing", "fin"] = "wing"
    position_m: Point
    span_m: Length
    root_chord_m: Length
    tip_chord_m: Length | None = None
    sweep_deg: Slant = 0.0
    dihedral_deg: Slant = 0.0
    incidence_deg: Setting = 0.0
    twist_deg: Setting = 0.0
    zero_lift_deg: Setting = 0.0
    pitching_moment: Moment = 0.0
    stall_deg: Stall = Field(default_factory=estimates.wing_stall_deg)
    drag: Fraction = 0.02
    span_efficiency: Efficiency = 0.85
    flaps: list[Flap] = Field(default=[], max_length=4)
    motors: list[str] = []
    slipstream: Fraction = 0.8

    @model_validator(mode="after")
    def _is_a_possible_wing(self) -> Self:
        if self.position_m[1] < 0:
            raise ValueError("position_m: describe the right side; the left is its mirror image")
        if self.kind == "fin" and self.dihedral_deg:
            raise ValueError('dihedral_deg: a fin is upright; a V-tail is kind = "wing"')
        spans = sorted(flap.span for flap in self.flaps)
        if any(inner[1] > outer[0] for inner, outer in pairwise(spans)):
            raise ValueError("flaps: their spans overlap")
        return self

    def middle_x_m(self, motor: Motor) -> float:
        """Of the chord that lies in line with this motor."""
        length_m = self.span_m if self.kind == "fin" else self.span_m / 2
        across = math.dist((abs(motor.position_m[1]), motor.position_m[2]), self.position_m[1:])
        out_m = min(across, length_m)
        taper_m = (self.tip_chord_m or self.root_chord_m) - self.root_chord_m
        chord_m = self.root_chord_m + taper_m * out_m / length_m
        return self.position_m[0] - out_m * math.tan(math.radians(self.sweep_deg)) - chord_m / 2


class Sensors(Section):
    pitot: bool = False
    gps_hz: Annotated[Number, Field(ge=4, le=10)] = 5.0
    gps_delay_s: Annotated[Number, Field(ge=0, le=0.4)] = 0.15
    gps_antenna_deg: Annotated[Number, Field(ge=0, le=90)] | None = None  # from the top to the nose
    imu_position_m: Point = (0.0, 0.0, 0.0)
    imu_rotation_deg: Triple = (0.0, 0.0, 0.0)
    magnetometer_rotation_deg: Triple = (0.0, 0.0, 0.0)
    battery_volts_per_volt: Annotated[Number, Field(ge=1, le=100)] = 11.0
    battery_amps_per_volt: Annotated[Number, Field(ge=0, le=500)] = 17.0
    rangefinder: Literal["none", "forward", "down", "both"] = "none"
    rangefinder_deg: Annotated[Number, Field(ge=0, le=90)] = 45.0  # from the belly to the tail
    flow: list[Literal["down", "left", "right"]] = []

    @model_validator(mode="after")
    def _has_no_repeats(self) -> Self:
        if len(set(self.flow)) < len(self.flow):
            raise ValueError("flow: name each direction once")
        return self


class Parts(Section):
    imu: Literal["icm42688", "mpu6050", "xsens", "bmi270"] = "icm42688"
    bmi270_file: str = ""  # Bosch's configuration file
    magnetometer: Literal["qmc5883l", "qmc5883p", "ist8310"] = "qmc5883l"
    barometer: Literal["bmp280", "bmp388", "bmp580", "dps310", "spl06"] = "bmp280"
    receiver: Literal["crsf", "sbus", "none"] = "crsf"
    battery: Literal["adc", "ina226"] = "adc"
    shunt_ohm: Annotated[Number, Field(ge=0.0001, le=0.1)] = 0.002  # an INA226's
    logger: Literal["none", "serial"] = "none"  # on an RP2350; the other boards always drive one


class Camera(Section):
    pan_deg: tuple[Angle, Angle]
    tilt_deg: tuple[Angle, Angle]
    base_pitch_deg: Annotated[float, Field(ge=-90, le=90)] = 0.0  # negative faces the belly
    lag_s: Lag = 0.03
    rate_deg_s: Positive = 400.0
    count: Literal[1, 2] = 1
    pan_us: tuple[Pulse, Pulse] = (1000.0, 2000.0)  # at the two ends of pan_deg
    tilt_us: tuple[Pulse, Pulse] = (1000.0, 2000.0)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        for name, (low, high) in (("pan_deg", self.pan_deg), ("tilt_deg", self.tilt_deg)):
            if low >= high:
                raise ValueError(f"{name}: give the lower limit first, then the higher")
        for name, (low, high) in (("pan_us", self.pan_us), ("tilt_us", self.tilt_us)):
            if abs(high - low) < 100:
                raise ValueError(f"{name}: the two pulses must be at least 100 us apart")
        return self


class Outputs(Section):
    servo_hz: Annotated[int, Field(ge=50, le=333)] = 50
    esc_hz: Annotated[int, Field(ge=50, le=490)] = 400
    esc_protocol: Literal["pwm", "oneshot125", "dshot"] = "pwm"


Factor = Annotated[Number, Field(ge=0.1, le=10)]


class Identified(Section):
    """What `tiltbody identify` measured of each axis, over what the rest of the file gives."""

    hover_effectiveness: tuple[Factor, Factor, Factor] = (1.0, 1.0, 1.0)
    wing_effectiveness: tuple[Factor, Factor, Factor] = (1.0, 1.0, 1.0)
    thrust: Factor = 1.0
    uncertainty: Annotated[Number, Field(ge=0, le=1)] = 0.0  # the gains leave room for it


class Airframe(Section):
    format: Literal[1]
    name: str = Field(min_length=1, max_length=60)
    body: Body
    speeds: Speeds
    launch: Launch = Launch()
    motors: list[Motor] = Field(min_length=1, max_length=MOTORS)
    servos: list[Servo] = Field(default=[], max_length=SERVOS)
    panels: list[Panel] = Field(default=[], max_length=64)
    wings: list[Wing] = Field(default=[], max_length=8)
    phi: Phi | None = None
    strips: Strips | None = None
    coefficients: Coefficients | None = None
    surfaces: list[Surface] = Field(default=[], max_length=16)
    battery: Battery = Field(default_factory=_likely_battery)
    sensors: Sensors = Sensors()
    parts: Parts = Parts()
    camera: Camera | None = None
    outputs: Outputs = Outputs()
    identified: Identified = Identified()
    parameters: dict[str, Number] = {}

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        models = (
            self.panels or self.wings,
            self.phi,
            self.strips,
            self.coefficients,
            self.surfaces,
        )
        if sum(map(bool, models)) != 1:
            raise ValueError(
                "describe the aerodynamics with either [[panels]] or [phi]; [[wings]] are panels,"
                " and [strips], [coefficients] or [[surfaces]] may stand in for them all"
            )
        if self.phi and (len(self.motors), len(self.servos)) != (2, 2):
            raise ValueError("[phi] needs exactly two motors and two servos")
        motors = [motor.name for motor in self.motors]
        servos = [servo.name for servo in self.servos]
        for name in motors + servos:
            if (motors + servos).count(name) > 1:
                raise ValueError(f"two motors or servos are named {name!r}")
        for place, kind, given in self._references():
            if given is not None and given not in (motors if kind == "motor" else servos):
                raise ValueError(f"{place}: no {kind} is named {given!r}")
        for number, wing in enumerate(self.wings, 1):
            if (wing.kind, wing.position_m) in [
                (w.kind, w.position_m) for w in self.wings[: number - 1]
            ]:
                raise ValueError(f"wings[{number}].position_m: another wing is already there")
        return self

    def _references(self) -> Iterator[tuple[str, str, str | None]]:
        """Where the file names a motor or a servo, which of the two, and the name."""
        for number, motor in enumerate(self.motors, 1):
            yield f"motors[{number}].tilt_servo", "servo", motor.tilt_servo
        for number, panel in enumerate(self.panels, 1):
            yield f"panels[{number}].servo", "servo", panel.servo
            yield from ((f"panels[{number}].motors", "motor", name) for name in panel.motors)
        for number, wing in enumerate(self.wings, 1):
            for flap in wing.flaps:
                yield from ((f"wings[{number}].flaps", "servo", name) for name in flap.servos)
            yield from ((f"wings[{number}].motors", "motor", name) for name in wing.motors)
        for number, strip in enumerate(self.strips.strips if self.strips else (), 1):
            yield f"strips.strips[{number}].servo", "servo", strip.servo
            yield f"strips.strips[{number}].motor", "motor", strip.motor
        for number, surface in enumerate(self.surfaces, 1):
            yield f"surfaces[{number}].servo", "servo", surface.servo

    @model_validator(mode="after")
    def _estimate_slipstreams(self) -> Self:
        """They depend on where the motors are, which a wing's own table does not know."""
        lists: tuple[list, list] = (self.wings, self.panels)
        for parts in lists:
            for index, part in enumerate(parts):
                motors = [motor for motor in self.motors if motor.name in part.motors]
                if motors and "slipstream" not in part.model_fields_set:
                    share = estimates.slipstream(
                        part.middle_x_m(motors[0]) - motors[0].position_m[0], motors[0].diameter_m
                    )
                    parts[index] = part.model_copy(update={"slipstream": share})
        return self

    @model_validator(mode="after")
    def _suits_its_launch(self) -> Self:
        if self.hovers and any(x >= 0 for x, _, _ in self.body.feet_m):
            raise ValueError(
                "body.feet_m: the aircraft stands on its tail, so each x must be negative"
            )
        if not self.hovers and any(z <= 0 for _, _, z in self.body.feet_m):
            raise ValueError(
                "body.feet_m: the aircraft lands on its belly, so each z must be positive"
            )
        if self.hovers == (self.speeds.slowest_m_s is not None):
            raise ValueError('speeds.slowest_m_s goes with launch.kind = "hand", and only with it')
        return self

    @property
    def hovers(self) -> bool:
        return self.launch.kind == "vertical"

    def actuator_names(self) -> dict[int, str]:
        """The name of whatever is in each used output slot."""
        names = {slot: motor.name for slot, motor in enumerate(self.motors)}
        return names | {MOTORS + slot: servo.name for slot, servo in enumerate(self.servos)}

    def firmware_parameters(self) -> dict[str, float]:
        """The parameters that follow from this file, then those that it sets outright."""
        given = {name.upper(): value for name, value in self.parameters.items()}
        battery = {"BAT_CAPACITY": self.battery.capacity_mah, "BAT_CELLS": self.battery.cells}
        return {"GPS_DELAY": self.sensors.gps_delay_s} | battery | given
