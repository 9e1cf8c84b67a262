"""Everything that decides a flight. The same scenario always gives the same flight."""

from dataclasses import dataclass, field

from firmware.guidance.mission import Mission
from firmware.parameters import Parameters
from host_sim.airframes import Airframe
from host_sim.design.tuning.schedule import DEFAULT_RATE_HZ, design
from host_sim.errors import InputError
from host_sim.flight.equipment import equipment_settings
from host_sim.flight.faults import parse_fault
from host_sim.flight.sticks import Sticks
from host_sim.missions import Plan, demo_plan
from host_sim.world.plant.wind import TURBULENCE
from host_sim.world.proximity import Scene

RATE_RANGE_HZ = (40, 1000)
LONGEST_FLIGHT_S = 7200


def require(option: str, value: float, low: float, high: float, unit: str = "") -> None:
    if not low <= value <= high:
        raise InputError(f"{option}: must be from {low} to {high}{unit}, not {value}")


def _layout(airframe: Airframe) -> str:
    motors, servos = len(airframe.motors), len(airframe.servos)
    return f"motors: {motors}, servos: {servos} and a {airframe.launch.kind} launch"


def plain_items(mission: Mission) -> list[tuple]:
    """JSON has no NaN, and the firmware reads one as zero anyway."""
    items = [mission[index] for index in range(len(mission))]
    return [
        (
            i.command,
            i.latitude,
            i.longitude,
            i.height_m,
            [i.param(n) for n in (1, 2, 3, 4)],
            i.frame,
        )
        for i in items
    ]


@dataclass(frozen=True)
class Scenario:
    airframe: Airframe
    plan: Plan = field(default_factory=demo_plan)
    seed: int = 0
    duration_s: float | None = None
    wind_m_s: float = 0.0
    wind_from_deg: float = 270.0
    turbulence: str = "none"
    scatter: float = 0.0
    rate_hz: int = DEFAULT_RATE_HZ
    parameters: dict[str, float] = field(default_factory=dict)
    faults: tuple[str, ...] = ()  # each as NAME@SECONDS or NAME@PHASE
    scene: Scene | None = None  # obstacles
    sticks: Sticks | None = None  # a pilot's script; without one, the pilot only stands by
    self_launching: bool = True  # arm and start the mission without being told to
    parts: tuple[str, ...] = ()  # "link" and "log", if they are to run
    plant: Airframe | None = None  # what is really flown, if it is not as `airframe` describes it
    shear: bool = False  # the wind grows with height, and `wind_m_s` is its speed at 6 m

    def __post_init__(self) -> None:
        require("--seed", self.seed, 0, 2**63 - 1)
        require("--wind", self.wind_m_s, 0, 40, " m/s")
        require("--wind-from", self.wind_from_deg, -360, 360, " degrees")
        require("--scatter", self.scatter, 0, 0.5)
        require("--rate", self.rate_hz, *RATE_RANGE_HZ, " Hz")
        if self.duration_s is not None:
            require("--duration", self.duration_s, 0.1, LONGEST_FLIGHT_S, " s")
        if self.turbulence not in TURBULENCE:
            known = ", ".join(TURBULENCE)
            raise InputError(f"--turbulence: must be one of {known}, not {self.turbulence!r}")
        for fault in self.faults:
            parse_fault(fault)
        try:
            Parameters(self.parameters)
        except ValueError as error:
            raise InputError(f"--param: {error}") from None
        if self.plant and _layout(self.plant) != _layout(self.airframe):
            raise InputError(
                f"--plant: {self.plant.name} has {_layout(self.plant)}, but {self.airframe.name}"
                f" has {_layout(self.airframe)}"
            )

    @property
    def real_aircraft(self) -> Airframe:
        return self.plant or self.airframe

    def firmware_parameters(self) -> dict[str, float]:
        changes = self.airframe.firmware_parameters()
        return changes | {name.upper(): value for name, value in self.parameters.items()}

    def firmware_setup(self) -> dict:
        """All that the firmware is told: nothing of the wind, the scatter or the seed."""
        pid_hz = self.firmware_parameters().get("WING_PID_HZ")
        equipment = equipment_settings(self.airframe)
        scripted = self.sticks is not None and self.sticks.has_actions and "link" not in self.parts
        return {
            "tuning": design(self.airframe, self.rate_hz, pid_hz).tuning_arguments(),
            "parameters": self.firmware_parameters(),
            "mission": plain_items(self.plan.mission),
            "fence": plain_items(self.plan.fence),
            "pitot": self.airframe.sensors.pitot,
            "launch": self.self_launching and self.sticks is None,
            "parts": (*self.parts, *["link"] * scripted, *equipment),
            "equipment": equipment,
        }
