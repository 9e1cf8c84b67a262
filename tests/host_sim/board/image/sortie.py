"""Two flights that use all of the firmware, through nothing but its sensors, sticks and link."""

import math

from pymavlink.dialects.v20 import all as mav

from tests.firmware.link.station import HOME, item

NAN = math.nan
ARM, TAKE_OFF = mav.MAV_CMD_COMPONENT_ARM_DISARM, mav.MAV_CMD_NAV_TAKEOFF
HERE = (HOME.latitude / 1e7, HOME.longitude / 1e7)
MISSION = [
    item(mav.MAV_CMD_NAV_WAYPOINT, north=0),  # home
    item(mav.MAV_CMD_NAV_VTOL_TAKEOFF, z=14),
    item(mav.MAV_CMD_DO_SET_ROI_LOCATION, north=6000, east=3000),
    item(mav.MAV_CMD_DO_SET_CAM_TRIGG_DIST, 10, frame=2),
    item(mav.MAV_CMD_NAV_WAYPOINT, north=20_000, z=14),
    item(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, frame=2),
]
FENCE = [item(mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, 900, north=0, frame=0)]
BRISK_LANDING = {"LAND_SINK": 1.0, "LAND_SLOW_ALT": 2.0, "HOVER_SINK": 2.5, "HOVER_SPEED": 7.0}
# Sound and unsound ones alike: the image need only answer as the source does.
ON_THE_GROUND = [
    (mav.MAV_CMD_RUN_PREARM_CHECKS,),
    (ARM, 2),
    (ARM, 0),
    (TAKE_OFF, 0, 0, 0, 0, 0, 0, 5),
    (mav.MAV_CMD_DO_VTOL_TRANSITION, 4),
    (mav.MAV_CMD_DO_VTOL_TRANSITION, 9),
    (mav.MAV_CMD_DO_SET_SERVO, 5, 1700),
    (mav.MAV_CMD_DO_SET_SERVO, 5, 100),
    (mav.MAV_CMD_DO_SET_SERVO, 5, 0),
    (mav.MAV_CMD_DO_SET_SERVO, 12, 1800),
    (mav.MAV_CMD_DO_SET_MODE, 1, 999),
    (mav.MAV_CMD_DO_SET_MODE, 1, 4, 3),
    (262, 99),  # DO_SET_STANDARD_MODE
    (mav.MAV_CMD_DO_CHANGE_SPEED, 2, 1),
    (mav.MAV_CMD_DO_CHANGE_SPEED, 0, 9e9),
    (mav.MAV_CMD_DO_CHANGE_SPEED, 0, -2),
    (mav.MAV_CMD_NAV_LAND, 0, 0, 0, 0, *HERE),
    (mav.MAV_CMD_DO_REPOSITION, 0, 0, 0, 0, 99, 0),
    (mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 200_000),
    (mav.MAV_CMD_GET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_ATTITUDE),
    (mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES, 1),
    (mav.MAV_CMD_GET_HOME_POSITION,),
    *((mav.MAV_CMD_REQUEST_MESSAGE, 435, index) for index in (0, 99)),  # AVAILABLE_MODES
    (mav.MAV_CMD_REQUEST_MESSAGE, 9999),
    (mav.MAV_CMD_DO_SET_MISSION_CURRENT, 1),
    (mav.MAV_CMD_DO_PARACHUTE, 2),
    (mav.MAV_CMD_DO_SET_MISSION_CURRENT, 1, 2),
    (mav.MAV_CMD_DO_CHANGE_ALTITUDE, 10, 3),
    (mav.MAV_CMD_DO_GO_AROUND,),
    *((mav.MAV_CMD_DO_SET_HOME, here) for here in (0, 1)),
    *((mav.MAV_CMD_DO_SET_HOME, 0, 0, 0, 0, *HERE, height_m) for height_m in (0, 900)),
    *((mav.MAV_CMD_DO_FENCE_ENABLE, state) for state in (0, 2, 1)),
    (mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 2),
    (mav.MAV_CMD_DO_SEND_BANNER,),
]
IN_A_HOVER = [
    (mav.MAV_CMD_DO_SET_SERVO, 5, 1700),
    (mav.MAV_CMD_DO_MOUNT_CONTROL, -30, 0, 20, 0, 0, 0, 2),
    (mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW, -45, 10, NAN, NAN),
    (mav.MAV_CMD_IMAGE_START_CAPTURE, 0, 0.5, 2),
    (mav.MAV_CMD_NAV_LOITER_UNLIM,),
    (mav.MAV_CMD_NAV_LOITER_UNLIM, 0, 0, 0, 0, *HERE, NAN),
    (mav.MAV_CMD_DO_REPOSITION, 2, 0, 0, 0, HERE[0] + 3e-5, HERE[1], NAN),
    (mav.MAV_CMD_DO_PAUSE_CONTINUE, 0),
    (mav.MAV_CMD_DO_SET_MISSION_CURRENT, -1),
]


def is_armed(heartbeat):
    return heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED


def prepare(station):
    station.command(mav.MAV_CMD_RUN_PREARM_CHECKS)
    station.wait_until_ready()
    for name, value in BRISK_LANDING.items():
        assert station.set(name, value) == value
    assert station.upload(MISSION) == station.upload(FENCE, kind=1) == mav.MAV_MISSION_ACCEPTED
    assert len(station.download()) == len(MISSION)
    assert len({station.command(*command) for command in ON_THE_GROUND}) >= 3
    station.mav.set_mode_send(1, 1, 999)
    station.mav.command_int_send(1, 1, 3, mav.MAV_CMD_DO_REPOSITION, 0, 0, 0, 0, 0, 0, 0, 0, 9)
    station.set("LINK_AS_PX4", 1)
    station.command(TAKE_OFF, 0, 0, 0, NAN, NAN, NAN, NAN)
    station.command(ARM, 0)
    station.set("LINK_AS_PX4", 0)


def fly_the_mission(station, harness):
    """On the wing, the I2C bus jams and the barometer's wires break. Then a return is ordered."""
    station.wait_until_ready()
    assert station.command(ARM, 1) == 0, station.texts()
    assert station.command(mav.MAV_CMD_MISSION_START) == 0, station.texts()
    station.wait("EXTENDED_SYS_STATE", lambda m: m.vtol_state == mav.MAV_VTOL_STATE_FW, 40)
    harness.simulated.jam_i2c(harness.pins["i2c"][1])
    harness.imu.missed_transfers = 2
    harness.barometer.connected = False
    station.listen(1.5)
    harness.barometer.connected = True
    harness.barometer.power_on()
    assert station.command(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH) == 0, station.texts()
    station.wait("HEARTBEAT", lambda m: not is_armed(m), 120)


def fly_again(station, harness):
    """The pilot takes over, then loses the radio and the GPS: the failsafes bring it down."""
    station.wait_until_ready()
    station.mav.log_request_list_send(1, 1, 0, 0xFFFF)
    station.wait("LOG_ENTRY")
    station.mav.log_request_data_send(1, 1, 0, 0, 180)
    station.wait("LOG_DATA")
    station.set("FS_GPS_TIME", 1)
    station.set("RC_MODE_MIDDLE", 9)  # attitude
    station.take_off(3)
    for command in IN_A_HOVER:
        station.command(*command)
    for frame in (1, 8):  # guided mode takes them for offboard control
        station.command(mav.MAV_CMD_DO_REPOSITION, 0, 0, 0, 0, NAN, NAN, NAN)
        station.mav.set_position_target_local_ned_send(0, 1, 1, frame, 7, *[0.0] * 3, 0.5, *[0] * 7)
        station.mav.manual_control_send(1, 0, 0, 500, 0, 0)
        station.listen(0.5)
    assert "mode: offboard" in station.texts()
    flight = station.flight
    flight.sticks.move(flight.aircraft.time_s, mode=0.0, throttle=0.0, pitch=0.2)
    station.listen(1)
    flight.sticks.move(flight.aircraft.time_s, pitch=0.0)
    harness.receiver.connected = False
    station.listen(2)
    harness.gps.connected = False
    station.wait("HEARTBEAT", lambda m: not is_armed(m), 60)
