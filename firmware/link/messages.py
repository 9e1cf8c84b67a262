"""The MAVLink messages that the link knows. Fields are in their order on the wire."""

# ID: the byte that seeds the checksum, the layout, and where the target system's field is. The
# target component comes next. A layout may stop before the extension fields that are not used.
LAYOUTS: dict[int, tuple[int, str, int]] = {}
UNTARGETED = -1


def _declare(message: int, seed: int, layout: str, target: int = UNTARGETED) -> int:
    LAYOUTS[message] = (seed, layout, target)
    return message


HEARTBEAT = _declare(0, 50, "<IBBBBB")
SYS_STATUS = _declare(1, 124, "<IIIHHh6Hb")
SYSTEM_TIME = _declare(2, 137, "<QI")
SET_MODE = _declare(11, 89, "<IBB")  # has a target system, but no component
PARAM_REQUEST_READ = _declare(20, 214, "<hBB16s", 1)
PARAM_REQUEST_LIST = _declare(21, 159, "<BB", 0)
PARAM_VALUE = _declare(22, 220, "<fHH16sB")
PARAM_SET = _declare(23, 168, "<fBB16sB", 1)
GPS_RAW_INT = _declare(24, 24, "<Q3i4HBBiI")
ATTITUDE = _declare(30, 39, "<I6f")
ATTITUDE_QUATERNION = _declare(31, 246, "<I11f")
LOCAL_POSITION_NED = _declare(32, 185, "<I6f")
GLOBAL_POSITION_INT = _declare(33, 104, "<I4i3hH")
SERVO_OUTPUT_RAW = _declare(36, 222, "<I8H")
MISSION_REQUEST_PARTIAL_LIST = _declare(37, 212, "<hhBBB", 2)
MISSION_WRITE_PARTIAL_LIST = _declare(38, 9, "<hhBBB", 2)
MISSION_ITEM = _declare(39, 254, "<7fHH6B", 9)
MISSION_REQUEST = _declare(40, 230, "<HBBB", 1)
MISSION_SET_CURRENT = _declare(41, 28, "<HBB", 1)
MISSION_CURRENT = _declare(42, 28, "<HHBB")
MISSION_REQUEST_LIST = _declare(43, 132, "<BBB", 0)
MISSION_COUNT = _declare(44, 221, "<HBBB", 1)
MISSION_CLEAR_ALL = _declare(45, 232, "<BBB", 0)
MISSION_ITEM_REACHED = _declare(46, 11, "<H")
MISSION_ACK = _declare(47, 153, "<BBBB", 0)
MISSION_REQUEST_INT = _declare(51, 196, "<HBBB", 1)
NAV_CONTROLLER_OUTPUT = _declare(62, 183, "<5fhhH")
RC_CHANNELS = _declare(65, 118, "<I18HBB")
REQUEST_DATA_STREAM = _declare(66, 148, "<HBBBB", 1)
MANUAL_CONTROL = _declare(69, 243, "<4hHB")  # has a target system, but no component
RC_CHANNELS_OVERRIDE = _declare(70, 124, "<8HBB", 8)
MISSION_ITEM_INT = _declare(73, 38, "<4fiifHH6B", 9)
VFR_HUD = _declare(74, 20, "<4fhH")
COMMAND_INT = _declare(75, 158, "<4fiifH5B", 8)
COMMAND_LONG = _declare(76, 152, "<7fHBBB", 8)
COMMAND_ACK = _declare(77, 143, "<HBBiBB")
SET_ATTITUDE_TARGET = _declare(82, 49, "<I8fB")  # as far as its target system
SET_POSITION_TARGET_LOCAL_NED = _declare(84, 143, "<I11fHBBB", 13)
SET_POSITION_TARGET_GLOBAL_INT = _declare(86, 5, "<Iii9fHBBB", 13)
FILE_TRANSFER_PROTOCOL = _declare(110, 84, "<16B", 1)  # as far as a refusal needs
TIMESYNC = _declare(111, 34, "<qq")
LOG_REQUEST_LIST = _declare(117, 128, "<HHBB", 2)
LOG_ENTRY = _declare(118, 56, "<IIHHH")
LOG_REQUEST_DATA = _declare(119, 116, "<IIHBB", 3)
LOG_DATA = _declare(120, 134, "<IHB90B")
LOG_ERASE = _declare(121, 237, "<BB", 0)
LOG_REQUEST_END = _declare(122, 203, "<BB", 0)
BATTERY_STATUS = _declare(147, 154, "<iih10HhBBBbi")
AUTOPILOT_VERSION = _declare(148, 178, "<QQII")
WIND = _declare(168, 1, "<3f")
AUTOPILOT_VERSION_REQUEST = _declare(183, 85, "<BB", 0)
EKF_STATUS_REPORT = _declare(193, 71, "<5fH")
ESTIMATOR_STATUS = _declare(230, 163, "<Q8fH")
WIND_COV = _declare(231, 105, "<Q8f")
VIBRATION = _declare(241, 90, "<Q3f3I")
HOME_POSITION = _declare(242, 104, "<3i7f")
MESSAGE_INTERVAL = _declare(244, 95, "<iH")
EXTENDED_SYS_STATE = _declare(245, 130, "<BB")
STATUSTEXT = _declare(253, 83, "<B50sHB")
SETUP_SIGNING = _declare(256, 71, "<QBB32s", 1)
PARAM_ERROR = _declare(345, 209, "<hBB16sB")
AVAILABLE_MODES = _declare(435, 134, "<IIBBB35s")
CURRENT_MODE = _declare(436, 193, "<IIB")

# These come many times a second, and each makes the one before it worthless. With each is the
# byte of its payload that holds the target system.
STREAMED = {
    MANUAL_CONTROL: 10,
    RC_CHANNELS_OVERRIDE: 16,
    SET_POSITION_TARGET_LOCAL_NED: 50,
    SET_POSITION_TARGET_GLOBAL_INT: 50,
}

LONGEST_PAYLOAD = 64  # of all but a file's pieces, with room for extensions that are yet to come
LOG_DATA_BYTES = 97
COMPONENT = 1  # MAV_COMP_ID_AUTOPILOT1
