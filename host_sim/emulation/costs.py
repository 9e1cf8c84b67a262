"""What the firmware costs on a board. The counts are from `tiltbody timing --icount`."""

CYCLES_PER_INSTRUCTION = 2.7  # the slowest of the RP2350's published benchmarks
COLLECTION_US = 34_000
GARBAGE_BYTES_PER_S = 8_000
FREE_BYTES = 175_000  # of a Pico 2's heap, after a collection

SCHEDULER_INSTRUCTIONS = 12_400  # in each tick
# The mean of each task. One that is not listed has not been counted, and is charged its budget.
TASK_INSTRUCTIONS = {
    "imu": 11_100,
    "radio": 24_700,
    "gps": 8_900,
    "environment": 25_900,
    "power": 18_100,
    "integrate": 1_900,
    "predict": 10_500,
    "orient": 79_700,
    "locate": 44_700,
    "flight_state": 23_100,
    "supervise": 69_000,
    "navigate": 41_700,
    "collect": 7_000,
    "control": 13_500,
    "output": 8_000,
    "flight_test": 3_300,
    "view": 13_400,
    "link": 49_600,
    "log_imu": 1_200,
    "log": 18_400,
    "count_ticks": 1_400,
}


def instructions_us(instructions: float, clock_mhz: int) -> float:
    return instructions * CYCLES_PER_INSTRUCTION / clock_mhz
