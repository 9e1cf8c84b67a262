"""What the firmware costs on a board. The counts are from `tiltbody timing --icount`."""

CYCLES_PER_INSTRUCTION = 2.7  # the slowest of the RP2350's published benchmarks
COLLECTION_US = 34_000
GARBAGE_BYTES_PER_S = 22_000
FREE_BYTES = 175_000  # of a Pico 2's heap, after a collection

SCHEDULER_INSTRUCTIONS = 11_900  # in each tick
# The mean of each task. One that is not listed has not been counted, and is charged its budget.
TASK_INSTRUCTIONS = {
    "imu": 11_200,
    "radio": 23_700,
    "gps": 8_800,
    "environment": 26_500,
    "power": 17_800,
    "integrate": 2_000,
    "predict": 10_800,
    "orient": 95_000,
    "locate": 29_000,
    "flight_state": 24_800,
    "supervise": 65_400,
    "navigate": 90_500,
    "collect": 7_000,
    "control": 13_700,
    "output": 8_200,
    "flight_test": 3_300,
    "view": 13_700,
    "link": 42_700,
    "log_imu": 1_200,
    "log": 19_100,
    "count_ticks": 1_400,
}


def instructions_us(instructions: float, clock_mhz: int) -> float:
    return instructions * CYCLES_PER_INSTRUCTION / clock_mhz
