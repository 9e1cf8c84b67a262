"""What Mission Planner and QGroundControl send, in their order, as read from their source."""

import io
import math
import random
from dataclasses import replace

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import all as mav
from pyulog import ULog

from firmware import modes
from firmware.guidance.phases import HOVER, WING
from firmware.parameters import TABLE
from firmware.state import WIND
from hal.kernel import store
from host_sim.flight.link.housekeeping import housekeeping
from tests.firmware.link.station import HOME, NAN, Station, item, waiting_flight
from tests.flights.support import navigator, phase

DENIED, UNSUPPORTED = 2, 3
PLANE = {name: number for number, name in mavutil.mode_mapping_apm.items()}
ROUTE = [item(84, z=15), item(16, north=30_000, z=20), item(16, north=0, z=20), item(20, frame=2)]
HOME_ITEM = item(16, north=0, z=180, frame=0)
FENCE = [item(5003, 900, north=0)]
UNIX_US = 1_800_000_000_000_000


def connected(**parameters):
    flight = waiting_flight(parameters=parameters)
    flight.ends_on_landing = False
    return Station(flight).wait_until_ready()


def parameters_of(station):
    station.mav.param_request_list_send(1, 1)
    listed = [m for m in station.listen(4) if m.get_type() == "PARAM_VALUE"]
    assert len(listed) == listed[0].param_count
    return {m.param_id: m.param_value for m in listed}


def planner_mode(station, number):
    """The command, then the older message twice. Returns the first answer, and the mode shown."""
    station.mav.command_long_send(1, 1, 176, 0, 1, number, 0, 0, 0, 0, 0)
    station.mav.set_mode_send(1, 1, number)
    station.mav.set_mode_send(1, 1, number)
    result = station.wait("COMMAND_ACK").result
    station.listen(0.6)
    return result, mavutil.mode_string_v10(station.ask(0))


def command_int(station, command, params, place, frame=0):
    station.mav.command_int_send(1, 1, frame, command, 0, 0, *params, *place)
    return station.wait("COMMAND_ACK", lambda m: m.command == command).result


def guided_item(station, current, latitude, longitude, height_m):
    station.mav.mission_item_int_send(
        1, 1, 0, 3, 16, current, 1, 0, 0, 0, 0, latitude, longitude, height_m
    )
    return station.wait("MISSION_ACK").type


def refused_in_words(station, command, *params):
    before = station.texts().count("refused: ")
    return station.command(command, *params) and station.texts().count("refused: ") == before + 1


def destination(station):
    place = navigator(station.flight).orders.destination
    return place.latitude, pytest.approx(place.height_m, abs=0.6)


def test_mission_planner():
    station = connected(LINK_ARDUPLANE=1)
    flight = station.flight
    assert station.ask(0).autopilot == mav.MAV_AUTOPILOT_ARDUPILOTMEGA
    station.mav.autopilot_version_request_send(1, 1)
    version = station.wait("AUTOPILOT_VERSION")
    assert not version.capabilities & mav.MAV_PROTOCOL_CAPABILITY_FTP
    assert station.command(mav.MAV_CMD_DO_SEND_BANNER) == 0
    assert "Plane" in station.texts()
    for group, rate_hz in ((2, 2), (6, 2), (10, 4), (11, 4), (12, 2), (1, 2), (3, 2)):
        station.mav.request_data_stream_send(1, 1, group, rate_hz, 1)
    assert parameters_of(station)["WP_LOITER_RAD"] == 50
    assert station.upload([HOME_ITEM, *ROUTE]) == station.upload(FENCE, 1) == 0
    assert (station.download(), station.download(1)) == ([HOME_ITEM, *ROUTE], FENCE)
    # Calibration, camera, battery reset, scripting, high latency, parachute, engine, termination,
    # formatting, mount mode, region of interest and jump to a tag.
    for command in (241, 203, 42651, 42701, 2600, 208, 223, 185, 204, 201, 601):
        assert refused_in_words(station, command, 1), command
    assert station.command(mav.MAV_CMD_STORAGE_FORMAT, 1, 1) == UNSUPPORTED
    station.mav.set_mode_send(1, mav.MAV_MODE_FLAG_SAFETY_ARMED, 0)  # "toggle safety switch"
    assert station.wait("COMMAND_ACK").result == DENIED

    assert station.command(400, 1) == 0
    assert planner_mode(station, PLANE["GUIDED"]) == (0, "GUIDED")
    station.take_off(15)
    assert guided_item(station, 2, HOME.latitude + 30_000, HOME.longitude, 20) == 0
    assert guided_item(station, 3, 0, 0, 25) == 0
    assert destination(station) == (HOME.latitude + 30_000, 25)
    assert station.set("WP_LOITER_RAD", 70) == station.autopilot.parameters.get("NAV_LOITER_RAD")
    assert station.command(178, 0, 17) == 0
    flight.run(lambda: phase(flight) == WING, 30)
    assert planner_mode(station, PLANE["AUTO"]) == (0, "AUTO")
    station.mav.mission_set_current_send(1, 1, 3)
    station.wait("MISSION_CURRENT", lambda m: (m.seq, m.total) == (3, 4))
    assert guided_item(station, 3, 0, 0, 30) == mav.MAV_MISSION_INVALID
    assert planner_mode(station, PLANE["LOITER"]) == (0, "LOITER")
    assert phase(flight) == WING
    assert planner_mode(station, PLANE["QLOITER"]) == (0, "QLOITER")
    assert phase(flight.run(lambda: phase(flight) == HOVER, 20)) == HOVER
    for name in ("CIRCLE", "TRAINING", "AUTOTUNE", "QACRO", "FBWA", "MANUAL", "THERMAL"):
        assert planner_mode(station, PLANE[name]) == (DENIED, "QLOITER"), name
    assert refused_in_words(station, 191)  # "abort landing"
    ground_m = station.ask(242).altitude / 1000
    new_home = (HOME.latitude + 2000, HOME.longitude)
    assert command_int(station, 179, (0, 0, 0, 0), (*new_home, ground_m + 50)) == DENIED
    assert command_int(station, 179, (0, 0, 0, 0), (*new_home, ground_m + 5)) == 0
    home = station.ask(242)
    assert (home.latitude, home.altitude) == pytest.approx((new_home[0], 1000 * ground_m), abs=500)
    assert station.command(17, 0, 0, 1) == station.command(300, 0, 0, 1) == 0
    assert planner_mode(station, PLANE["RTL"]) == (0, "RTL")
    station.wait("GLOBAL_POSITION_INT", lambda m: m.relative_alt < 3000, 120)
    assert station.command(191) == 0
    station.wait("GLOBAL_POSITION_INT", lambda m: m.relative_alt > 6000, 10)
    assert station.command(20, 0, 0, 1) == 0
    station.wait("HEARTBEAT", lambda m: not m.base_mode & 128, 60)
    assert math.dist(flight.aircraft.position[:2], (22, 0)) < 6


@pytest.mark.parametrize("sign", ["banner", "stream request", "none", "MAVSDK"])
def test_another_autopilots_mode_numbers_are_refused_with_the_remedy(station, sign):
    station.take_off(3)
    if sign != "none":  # with the throttle up, so that the number is the only objection
        station.flight.sticks.move(station.flight.aircraft.time_s, throttle=0)
    if sign == "banner":
        station.command(mav.MAV_CMD_DO_SEND_BANNER)
    elif sign == "stream request":
        station.mav.request_data_stream_send(1, 1, mav.MAV_DATA_STREAM_RAW_SENSORS, 2, 1)
    for number in (2, 3, 4, 5, 6, 9):
        station.listen(0.2)
        station.heard.clear()
        station.listen(0)
        assert station.command(176, 1, number, 0, NAN if sign == "MAVSDK" else 0) == DENIED
        assert ("LINK_AS_PX4=1" if sign == "MAVSDK" else "LINK_ARDUPLANE=1") in station.texts()
    assert navigator(station.flight).mode == modes.HOLD


def test_qgroundcontrol_with_arduplane():
    station = connected(LINK_ARDUPLANE=1)
    station.autopilot.commands.replace_mission(station.flight.scenario.plan.mission)
    home, first, *_ = station.download()  # one that did not come over the link
    assert (home[7], first[1]) == (pytest.approx(HOME.latitude, abs=700), 84)
    assert station.upload([HOME_ITEM, *ROUTE]) == 0
    assert station.command(511, 242, 1e6) == station.command(511, 245, 1e6) == 0
    assert station.command(176, 1, PLANE["GUIDED"]) == station.command(400, 1) == 0
    assert station.ask(0).system_status == mav.MAV_STATE_STANDBY  # or it offers no take-off
    station.take_off(5)
    station.wait("HEARTBEAT", lambda m: (m.custom_mode, m.system_status) == (PLANE["GUIDED"], 4))
    place = (HOME.latitude + 3000, HOME.longitude, station.ask(33).alt / 1000)
    assert command_int(station, 192, (-1, 1, 0, NAN), place) == 0
    station.mav.set_position_target_local_ned_send(0, 1, 1, 7, 0xFFF8, 0, 0, -4, *[0] * 8)
    station.listen(0.2)
    assert destination(station) == (place[0], 9)
    assert refused_in_words(station, mav.MAV_CMD_CONDITION_YAW, 90, 0, 1, 1)
    for name, mode in (("LOITER", modes.HOLD), ("AUTO", modes.MISSION), ("RTL", modes.RETURN)):
        assert station.command(176, 1, PLANE[name]) == 0
        assert (station.ask(0).custom_mode, navigator(station.flight).mode) == (PLANE[name], mode)
    assert station.command(400, 0, 21196) == 0  # "emergency stop"


def test_qgroundcontrol_with_px4():
    station = connected(LINK_AS_PX4=1)
    assert station.ask(148).flight_sw_version >= 0x01_04_01_00  # older gets a warning
    station.listen(0.2)
    assert station.command(512, 397) == UNSUPPORTED  # COMPONENT_METADATA
    station.mav.param_request_read_send(1, 1, b"_HASH_CHECK", -1)
    assert station.wait("PARAM_ERROR").error == mav.MAV_PARAM_ERROR_DOES_NOT_EXIST
    values = parameters_of(station)
    set_up = ("SYS_AUTOSTART", "COM_RC_IN_MODE", "CAL_GYRO0_ID", "CAL_ACC0_ID", "CAL_MAG0_ID")
    assert all(values[name] for name in set_up)
    assert (station.set("SYS_AUTOSTART", 4001), station.set("MIS_TAKEOFF_ALT", 7)) == (1, 7)
    assert station.upload(ROUTE) == station.upload(FENCE, 1) == station.upload([], 2) == 0
    ground_m = station.ask(242).altitude / 1000
    assert station.command(22, -1, 0, 0, NAN, NAN, NAN, ground_m + 5) == 0
    assert station.command(400, 1) == 0
    station.listen(6)
    north = HOME.latitude + 4000
    assert command_int(station, 192, (-1, 1, 0, NAN), (north, HOME.longitude, ground_m + 5)) == 0
    assert station.command(192, -1, 1, 0, NAN, NAN, NAN, ground_m + 12) == 0  # "change altitude"
    assert destination(station) == (north, 12)
    station.listen(4)
    ahead, here = station.ask(62), station.ask(33)
    assert ahead.wp_dist == pytest.approx((north - here.lat) * 0.0111, abs=2)
    assert min(ahead.target_bearing, 360 - ahead.target_bearing) < 10
    assert station.command(192, -1, 1, 0, NAN, NAN, NAN, NAN) == 0  # "pause"
    station.listen(5)
    assert math.hypot(*station.flight.aircraft.velocity) < 0.4
    assert refused_in_words(station, mav.MAV_CMD_DO_ORBIT, 50)
    assert station.command(179, 1) == station.command(3000, 4) == 0
    for name in ("MISSION", "RTL", "LAND"):
        _, main, sub = mavutil.px4_map[name]
        station.mav.set_mode_send(1, 1, main << 16 | sub << 24)
        station.wait("HEARTBEAT", lambda m, name=name: mavutil.mode_string_v10(m) == name)
    assert refused_in_words(station, 179, 1)


def test_the_fence_is_shown_as_enabled_only_while_it_is_in_force(station):
    def enabled():
        return bool(station.ask(1).onboard_control_sensors_enabled & mav.MAV_SYS_STATUS_GEOFENCE)

    assert not enabled()
    assert refused_in_words(station, 207, 1)
    station.set("FENCE_CEILING", 3)
    assert enabled()
    assert refused_in_words(station, 207, 0, 1)
    assert (station.command(207, 0), enabled()) == (0, False)
    station.take_off(5)
    assert "fence breached" not in station.texts()
    assert station.command(207, 1) == 0
    station.wait("STATUSTEXT", lambda m: m.text == "fence breached: return")
    assert station.command(207, 0) == station.command(400, 0, 21196) == 0
    assert enabled()


def test_jumps_are_reset_only_on_request(station):
    assert station.upload([*ROUTE[:2], item(177, 1, 3, frame=2)]) == 0
    route = navigator(station.flight).route
    route.jumps_taken[2] = 2
    assert (station.command(224, 1), route.jumps_taken) == (0, {2: 2})
    assert (station.command(224, -1, 1), route.jumps_taken, route.item) == (0, {}, 1)


def test_what_is_not_served_is_refused_at_once(station):
    for send in ("mission_write_partial_list_send", "mission_request_partial_list_send"):
        getattr(station.mav, send)(1, 1, 1, 1)
        assert station.wait("MISSION_ACK").type == mav.MAV_MISSION_UNSUPPORTED
    for filler in (0, 7):  # the second is as long as a frame can be
        opening = bytes((255, 0, 3, 4, 16, 0, 0, 0, 0, 0, 0, 0)) + b"@PARAM/param.pck"
        station.mav.file_transfer_protocol_send(0, 1, 1, opening.ljust(251, bytes([filler])))
        reply = station.wait("FILE_TRANSFER_PROTOCOL", seconds=0.3)
        assert reply.payload[:6] == [0, 1, 3, 129, 1, 4]
    station.mav.set_attitude_target_send(0, 1, 1, 0, [1, 0, 0, 0], 0, 0, 0, 0.5)
    station.wait("STATUSTEXT", lambda m: "attitude targets" in m.text)
    station.mav.request_data_stream_send(1, 1, 0, 4, 1)  # as MAVProxy asks
    station.listen(1)
    assert len(parameters_of(station)) == len(TABLE)


def test_rc_wind_vibration_health_and_time_are_reported():
    station = Station(waiting_flight())
    assert station.wait("EKF_STATUS_REPORT").flags & mav.EKF_PRED_POS_HORIZ_ABS == 0
    station.wait_until_ready()
    assert station.ask(193).flags & mav.EKF_PRED_POS_HORIZ_ABS  # what dronekit waits for
    assert station.ask(230).flags & mav.ESTIMATOR_POS_HORIZ_ABS
    channels = station.ask(65)
    assert (channels.chancount, channels.chan1_raw, channels.chan3_raw) == (16, 1500, 1000)
    assert station.ask(2).time_unix_usec == 0
    station.mav.system_time_send(UNIX_US, 0)
    station.mav.timesync_send(0, 1234)
    assert station.wait("TIMESYNC").ts1 == 1234
    at_rest, began_s = station.ask(241).vibration_z, station.flight.aircraft.time_s
    station.take_off(3)
    assert station.ask(241).vibration_z > 2 * at_rest > 0
    station.flight.after_tick.append(
        lambda: store(station.autopilot.estimator.state, WIND, (3, -4))
    )
    wind, vector = station.ask(168), station.ask(231)
    shown = (wind.direction, wind.speed, vector.wind_x, vector.wind_y)
    assert shown == pytest.approx((126.9, 5, 3, -4), rel=0.03)
    passed_s = (station.ask(2).time_unix_usec - UNIX_US) / 1e6
    assert passed_s == pytest.approx(station.flight.aircraft.time_s - began_s, abs=0.4)


def test_heights_above_the_sea_follow_the_origin_as_gps_settles(station):
    def raise_fix(readings):
        if readings.fix:
            readings.fix = replace(readings.fix, altitude_m=readings.fix.altitude_m + 8)

    view, before = station.autopilot.view, station.ask(242).altitude
    station.flight.before_tick.append(raise_fix)
    station.listen(30)
    assert station.ask(242).altitude == pytest.approx(1000 * view.home_altitude_m(), abs=200)
    assert min(station.ask(242).altitude, station.ask(33).alt) > before + 3000


def test_a_log_is_listed_downloaded_and_erased_and_a_restart_keeps_the_settings():
    station = connected(LINK_ARDUPLANE=1)
    assert station.command(246, 1) == UNSUPPORTED  # nothing here can restart it yet
    with housekeeping(station.flight):
        station.mav.system_time_send(UNIX_US, 0)
        assert station.command(400, 1) == 0
        assert refused_in_words(station, 246, 1)
        station.mav.log_request_list_send(1, 1, 0, 0xFFFF)
        assert station.wait("LOG_ENTRY").num_logs == 0
        assert station.command(400, 0) == 0
        station.wait("STATUSTEXT", lambda m: m.text == "saved log0001.ulg")
        station.mav.log_request_list_send(1, 1, 0, 0xFFFF)
        entry = station.wait("LOG_ENTRY")
        assert (entry.id, entry.num_logs, entry.last_log_num) == (1, 1, 1)
        station.mav.log_request_data_send(1, 1, 1, 0, 0xFFFF_FFFF)
        station.wait("LOG_DATA", lambda m: m.count < 90, 30)
        pieces = [m for m in station.heard if m.get_type() == "LOG_DATA"]
        data = b"".join(bytes(piece.data[: piece.count]) for piece in pieces)
        assert len(data) == entry.size
        log = ULog(io.BytesIO(data))
        # What Flight Review names the flight by, and needs for its 3D page.
        assert (log.initial_parameters["MAV_TYPE"], log.msg_info_dict["ver_sw"]) == (19, "0.1.0")
        utc_us = log.get_dataset("vehicle_gps_position").data["time_utc_usec"]
        assert 0 < int(utc_us[0]) - UNIX_US < int(utc_us[-1]) - UNIX_US < 3e6
        for number, offset, count in ((1, 180, 90), (1, entry.size, 0), (2, 0, 0)):
            station.mav.log_request_data_send(1, 1, number, offset, 90)
            piece = station.wait("LOG_DATA")
            assert bytes(piece.data[: piece.count]) == data[offset : offset + count]
        station.mav.log_erase_send(1, 1)
        station.wait("STATUSTEXT", lambda m: m.text == "erased log0001.ulg")

        station.set("HOVER_SPEED", 2)
        assert station.upload(ROUTE) == station.command(246, 1) == 0
        station.wait("SYSTEM_TIME", lambda m: m.time_boot_ms < 3000)
        station.wait_until_ready()
        assert (station.autopilot.parameters.get("HOVER_SPEED"), station.download()) == (2, ROUTE)
        station.take_off(2)


def test_dronekit_reads_home_and_the_mission_in_floats():
    station = Station(waiting_flight(parameters={"LINK_ARDUPLANE": 1})).wait_until_ready()
    station.mav.mission_request_send(1, 1, 0)
    assert station.wait("MISSION_ITEM").x == pytest.approx(HOME.latitude / 1e7, abs=1e-4)
    assert station.upload([HOME_ITEM, *ROUTE]) == 0
    station.mav.mission_request_send(1, 1, 2)
    point = station.wait("MISSION_ITEM")
    assert (point.x, point.z) == pytest.approx((HOME.latitude / 1e7 + 0.003, 20), abs=1e-5)


def test_a_thrown_aircraft_is_picked_up_for_another_flight():
    flight = waiting_flight("mh850")
    flight.ends_on_landing = False
    station = Station(flight).wait_until_ready()
    for _ in range(2):
        assert station.command(400, 1) == station.command(22, 0, 0, 0, 0, 0, 0, 10) == 0
        station.wait("GLOBAL_POSITION_INT", lambda m: m.relative_alt > 8000, 20)
        assert station.command(21) == 0
        station.wait("HEARTBEAT", lambda m: not m.base_mode & 128, 200)
        station.listen(8)
        station.wait_until_ready()


def test_commands_are_heard_beside_a_burst_of_gps_corrections(station):
    for _ in range(5):
        for _ in range(4):
            station.mav.gps_rtcm_data_send(0, 180, random.Random(len(station.heard)).randbytes(180))
        assert station.set("HOVER_SPEED", 2) == 2
