"""What is logged, under PX4's names wherever it has one."""

from firmware import power
from firmware.control.signals import COLLECTIVE, PRESENT_COLLECTIVE, SATURATION
from firmware.estimation.inertial import VIBRATION
from firmware.guidance.phases import TO_HOVER, TO_WING, WING
from firmware.log import conversions as c
from firmware.log.sweeps import sweep_topics
from firmware.log.ulog import Topic
from firmware.sensing import PITOT_PA, PRESSURE_ALTITUDE
from firmware.state import AIRSPEED, POSITION, VELOCITY, WIND
from hal.kernel import Floats, Ints, floats, ints, store
from hal.outputs import SLOTS
from hal.sensors import GPS_HAS_CLIMB, GPS_LATITUDE, GPS_SATELLITES
from hal.steps import sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from firmware.view import View

# PX4's nearest nav_state to each of firmware.modes.
_NAV_STATES = b"\x04\x03\x04\x05\x12\x11\x04\x00\x0a\x0f\x02\x0c\x0e"
_UNKNOWN = b"\x00\x00\xc0\x7f"  # NaN, for floats that Flight Review cannot do without
_STATUS_FIELDS = (
    "uint8_t nav_state;uint8_t arming_state;uint8_t vehicle_type;bool in_transition_mode;"
    "bool in_transition_to_fw;bool failsafe;bool failsafe_and_user_took_over;"
    "bool is_vtol;bool is_vtol_tailsitter;"
)


def _part(source: "Floats | Ints", start: int, count: int = 1) -> memoryview:
    return memoryview(source)[start : start + count]


def _fields(kind: str, names: str) -> str:
    return "".join([kind + " " + name + ";" for name in names.split()])


class Topics:
    def __init__(self, view: "View") -> None:
        self.values = values = floats(c.VALUES.size)
        self._view = view
        self._hovers = hovers = int(view.hovers)
        values[c.HOVERS] = hovers
        self._status = bytearray(bytes(7) + bytes((hovers, hovers)))
        self._own = ints(7)
        self._valid = bytearray(2)
        self._home = floats(3)
        self._summary = self._repeats = 0
        self.utc_us = bytearray(8)  # zero until the date is known
        state = view.state
        place = _part(view.fix, GPS_LATITUDE, 3)
        airspeed = _part(state, AIRSPEED)

        imu = Topic(
            "sensor_combined",
            "float gyro_integral_dt;float[3] gyro_rad;float[3] accelerometer_m_s2;",
            _part(values, c.SUMMED_US, 7),
        )
        attitude = Topic("vehicle_attitude", "float[4] q;", _part(values, c.LOGGED_ATTITUDE, 4))
        rates = Topic("vehicle_angular_velocity", "float[3] xyz;", _part(values, c.LOGGED_RATES, 3))
        target = Topic(
            "vehicle_attitude_setpoint", "float[4] q_d;", _part(values, c.LOGGED_TARGET, 4)
        )
        wanted_rates = Topic(
            "vehicle_rates_setpoint",
            _fields("float", "roll pitch yaw"),
            _part(values, c.LOGGED_WANTED_RATES, 3),
        )
        thrust = Topic(
            "actuator_controls_0",
            "float[4] control;",
            _UNKNOWN * 3,
            _part(view.control, COLLECTIVE),
        )
        outputs = Topic(
            "actuator_outputs",
            f"int32_t[{SLOTS}] output;uint8_t noutputs;",
            view.pulses_us,
            bytes((SLOTS,)),
        )
        position = Topic(
            "vehicle_local_position",
            _fields("float", "x y z vx vy vz")
            + _fields("bool", "xy_valid z_valid v_xy_valid v_z_valid"),
            _part(state, POSITION, 3),
            _part(state, VELOCITY, 3),
            self._valid,
            self._valid,
        )
        speed = Topic(
            "airspeed_validated",
            "float true_airspeed_m_s;float true_ground_minus_wind_m_s;"
            "bool airspeed_sensor_measurement_valid;",
            airspeed,
            airspeed,
            bytes((view.pitot is not None,)),
        )
        sticks = Topic(
            "manual_control_setpoint",
            _fields("float", "roll pitch throttle yaw aux1 aux2"),
            view.sticks,
            _UNKNOWN * 2,
        )
        field = Topic(
            "vehicle_magnetometer", "float[3] magnetometer_ga;", _part(values, c.FIELD_GAUSS, 3)
        )
        pressure = Topic(
            "vehicle_air_data", "float baro_alt_meter;", _part(view.measured, PRESSURE_ALTITUDE)
        )
        pitot = Topic(
            "differential_pressure",
            "float differential_pressure_pa;",
            _part(view.measured, PITOT_PA),
        )
        fix = Topic(
            "vehicle_gps_position",
            _fields("int32_t", "lat lon alt satellites_used vel_ned_valid")
            + _fields("float", "vel_n_m_s vel_e_m_s vel_d_m_s vel_m_s eph")
            + _fields("float", "epv hdop vdop s_variance_m_s")
            + "uint64_t time_utc_usec;uint8_t fix_type;",
            place,
            _part(view.fix, GPS_SATELLITES),
            _part(view.fix, GPS_HAS_CLIMB),
            _part(values, c.FIX, 5),
            _UNKNOWN * 4,
            self.utc_us,
            b"\x03",  # drivers pass on only three-dimensional fixes
        )
        battery = Topic(
            "battery_status",
            _fields("float", "voltage_v current_a discharged_mah remaining"),
            _part(view.power, power.VOLTS, 4),
        )
        wind = Topic("wind", "float windspeed_north;float windspeed_east;", _part(state, WIND, 2))
        self.status = Topic("vehicle_status", _STATUS_FIELDS, self._status)
        self.own_status = Topic(
            "tiltbody_status",
            _fields("int32_t", "mode phase item failsafes unhealthy missed_ticks log_drops"),
            self._own,
        )
        self.home = Topic(
            "home_position",
            _fields("float", "x y z") + _fields("int32_t", "lat_e7 lon_e7 alt_mm"),
            self._home,
            place,
        )

        self.sweep, self.sweep_start = sweep_topics(view.sweep)
        health = Topic(
            "tiltbody_health",
            _fields("float", "vibration_m2_s4 saturation collective"),
            _part(view.history, VIBRATION),
            _part(view.control, SATURATION),
            _part(view.control, PRESENT_COLLECTIVE),
        )

        self.fast = (imu, attitude, rates, target, outputs)
        self.medium = (position, speed, wanted_rates)
        self.slow = (battery, wind, health, thrust)
        self.for_tuning = (wanted_rates, thrust)  # a few seconds of these would be of no use
        self.outline = (attitude, position, speed, battery)
        self.sensors = (sticks, field, pressure, pitot, fix)
        self.occasional = (self.status, self.own_status, self.home, self.sweep_start)
        self.watch_status = sender(self._watch_status())

    def _watch_status(self) -> "Generator[None, int, None]":
        """Sent the count of drops, it updates the status topics, and marks those that change."""
        drops = yield
        view, own = self._view, self._own
        while True:
            own[5] = view.clock.missed_ticks
            own[6] = drops
            summary = view.mode + 16 * view.phase + 128 * view.armed + 256
            if (
                summary != self._summary
                or own[2] != view.item
                or own[3] != view.failsafes
                or own[4] != view.unhealthy
            ):
                self._describe(summary != self._summary)
                self._summary = summary
            elif self._repeats and not self.status.fresh:
                # Flight Review looks a row past each change, and fails if there is none.
                self.status.fresh = True
                self._repeats = 0
            drops = yield

    def restart(self) -> None:
        """Make everything count as changed."""
        self._summary = self._status[1] = self.values[c.SUMMED_US] = 0

    def convert(self) -> None:
        view = self._view
        self._valid[0] = view.has_position
        self._valid[1] = view.aligned
        c.convert_motion(view.state, view.control, view.measured, self.values)

    def _describe(self, changed_mode: bool) -> None:
        view, own, status = self._view, self._own, self._status
        own[0] = view.mode
        own[1] = phase = view.phase
        own[2] = view.item
        own[3] = view.failsafes
        own[4] = view.unhealthy
        self.own_status.fresh = True
        if not changed_mode and status[5] == (own[3] != 0):
            return
        if view.armed and status[1] != 2:
            store(self._home, 0, view.home)
            self.home.fresh = True
        status[0] = _NAV_STATES[view.mode]
        status[1] = 1 + view.armed
        status[2] = 2 if phase == WING or not self._hovers else 1
        status[3] = self._hovers and phase in (TO_WING, TO_HOVER)
        status[4] = self._hovers and phase == TO_WING
        status[5] = own[3] != 0
        self.values[c.TARGET_HOVERS] = status[2] == 1
        self.status.fresh = True
        self._repeats = 1
