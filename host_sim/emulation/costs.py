"""What the firmware costs on a board. The counts are from `tiltbody timing --icount`."""

CYCLES_PER_INSTRUCTION = 2.7  # the slowest of the RP2350's published benchmarks
COLLECTION_US = 34_000
GARBAGE_BYTES_PER_S = 8_000
FREE_BYTES = 175_000  # of a Pico 2's heap, after a collection

SCHEDULER_INSTRUCTIONS = 11_700  # in each tick
# The mean of each task. One that is not listed has not been counted, and is charged its budget.
TASK_INSTRUCTIONS = {
    "imu": 11_200,
    "radio": 23_900,
    "gps": 8_900,
    "environment": 26_000,
    "power": 17_600,
    "integrate": 1_900,
    "predict": 10_700,
    "orient": 80_100,
    "locate": 44_600,
    "flight_state": 23_200,
    "supervise": 68_100,
    "navigate": 41_900,
    "collect": 7_000,
    "control": 13_500,
    "output": 8_100,
    "flight_test": 3_300,
    "view": 13_300,
    "link": 48_900,
    "log_imu": 1_200,
    "log": 17_500,
    "count_ticks": 1_300,
}


def instructions_us(instructions: float, clock_mhz: int) -> float:
    return instructions * CYCLES_PER_INSTRUCTION / clock_mhz
