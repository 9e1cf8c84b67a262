"""What an airframe file may hold. Positions are from the centre of mass, in body axes."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, Strict, model_validator

from hal.outputs import MOTORS, SERVOS

FORMAT = 1

Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0, le=1e6)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Lag = Annotated[Number, Field(ge=0.002, le=1)]
Distance = Annotated[Number, Field(ge=-20, le=20)]
Angle = Annotated[Number, Field(ge=-180, le=180)]
Point = tuple[Distance, Distance, Distance]
Triple = tuple[Number, Number, Number]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Body(Section):
    mass_kg: Annotated[Number, Field(ge=0.01, le=200)]
    inertia_kg_m2: tuple[Positive, Positive, Positive]
    inertia_xz_kg_m2: Number = 0.0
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


class Motor(Section):
    name: str
    position_m: Point
    diameter_m: Positive
    spin: Literal["cw", "ccw"]
    thrust_n: Positive
    torque_per_thrust_m: Fraction
    idle_rpm: Positive
    full_rpm: Positive
    zero_thrust_m_s: Positive | None = None
    lag_s: Lag

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.idle_rpm >= self.full_rpm:
            raise ValueError("idle_rpm must be below full_rpm")
        return self


class Servo(Section):
    name: str
    travel_deg: Annotated[Number, Field(gt=0, le=60)]
    lag_s: Lag
    rate_deg_s: Positive | None = None


class Panel(Section):
    name: str
    kind: Literal["wing", "fin"]
    position_m: Point
    area_m2: Positive
    chord_m: Positive
    lift_slope_per_rad: Annotated[Number, Field(gt=0, le=7)]
    zero_lift_deg: Annotated[Number, Field(ge=-15, le=15)] = 0.0
    stall_deg: Annotated[Number, Field(ge=5, le=45)]
    drag: Fraction
    induced_drag: Fraction
    servo: str | None = None
    flap_chord: Fraction = 0.3
    motors: list[str] = []
    slipstream: Fraction = 0.8


class Phi(Section):
    """Phi-theory coefficients of a wing with two motors and two elevons, left ones first."""

    area_m2: Positive
    blown_area_m2: Positive
    span_m: Positive
    lift_arm_m: Positive
    centre_m: Distance
    axial: Positive
    normal: Positive
    elevon_force: Positive
    elevon_moment: Positive
    damping: tuple[Triple, Triple, Triple]


class Sensors(Section):
    pitot: bool = False
    gps_hz: Annotated[Number, Field(ge=4, le=10)] = 5.0
    gps_delay_s: Annotated[Number, Field(ge=0, le=0.4)] = 0.15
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
    imu: Literal["icm42688", "mpu6050", "xsens"] = "icm42688"
    magnetometer: Literal["qmc5883l", "ist8310"] = "qmc5883l"
    barometer: Literal["bmp280", "bmp388"] = "bmp280"
    receiver: Literal["crsf", "sbus", "none"] = "crsf"


class Camera(Section):
    pan_deg: tuple[Angle, Angle]
    tilt_deg: tuple[Angle, Angle]
    lag_s: Lag = 0.03
    rate_deg_s: Positive = 400.0
    count: Literal[1, 2] = 1

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        for name, (low, high) in (("pan_deg", self.pan_deg), ("tilt_deg", self.tilt_deg)):
            if low >= high:
                raise ValueError(f"{name}: give the lower limit first, then the higher")
        return self


class Outputs(Section):
    servo_hz: Annotated[int, Field(ge=50, le=333)] = 50
    esc_hz: Annotated[int, Field(ge=50, le=490)] = 400
    esc_protocol: Literal["pwm", "oneshot125", "dshot"] = "pwm"


class Airframe(Section):
    format: Literal[1]
    name: str = Field(min_length=1, max_length=60)
    body: Body
    speeds: Speeds
    launch: Launch = Launch()
    motors: list[Motor] = Field(min_length=1, max_length=MOTORS)
    servos: list[Servo] = Field(default=[], max_length=SERVOS)
    panels: list[Panel] = Field(default=[], max_length=64)
    phi: Phi | None = None
    sensors: Sensors = Sensors()
    parts: Parts = Parts()
    camera: Camera | None = None
    outputs: Outputs = Outputs()
    parameters: dict[str, Number] = {}

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        if bool(self.panels) == (self.phi is not None):
            raise ValueError("describe the aerodynamics with either [[panels]] or [phi]")
        if self.phi and (len(self.motors), len(self.servos)) != (2, 2):
            raise ValueError("[phi] needs exactly two motors and two servos")
        motors = [motor.name for motor in self.motors]
        servos = [servo.name for servo in self.servos]
        for name in motors + servos:
            if (motors + servos).count(name) > 1:
                raise ValueError(f"two motors or servos are named {name!r}")
        for number, panel in enumerate(self.panels, 1):
            if panel.servo is not None and panel.servo not in servos:
                raise ValueError(f"panels[{number}].servo: no servo is named {panel.servo!r}")
            for name in panel.motors:
                if name not in motors:
                    raise ValueError(f"panels[{number}].motors: no motor is named {name!r}")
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
        return {"GPS_DELAY": self.sensors.gps_delay_s} | given
