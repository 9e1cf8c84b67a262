"""Time in microsecond ticks, which wrap as MicroPython's do."""

TICKS_MASK = (1 << 30) - 1


def elapsed_us(now_us: int, then_us: int) -> int:
    """Time from `then_us` to `now_us`. Right across the wrap, for spans up to 17 minutes."""
    return (now_us - then_us) & TICKS_MASK
