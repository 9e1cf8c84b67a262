"""The figures as Markdown tables, which also read well in a terminal."""

from collections.abc import Sequence

from host_sim.board.timing.allocation import Allocation
from host_sim.board.timing.figures import Figures
from host_sim.board.timing.soak import Soak
from host_sim.compiler.thumb import Routine

INSTRUCTIONS_PER_US = 1000  # under QEMU's -icount shift=0

MOST_INSTRUCTIONS_PER_S = 22e6
MOST_TICK_INSTRUCTIONS = 200_000  # 3.6 ms on a Pico 2
LEAST_S_PER_COLLECTION = 8
MOST_GARBAGE_BYTES_PER_S = 16_000
MOST_HEAP_BYTES = 320_000
LEAST_SPEEDUP = 30


def _table(*rows: Sequence[str]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [[row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def task_table(figures: Figures, icount: bool) -> str:
    scale, unit = (INSTRUCTIONS_PER_US, "instructions") if icount else (1, "us")
    return _table(
        ("Task", "Hz", f"Mean, {unit}", f"Worst, {unit}", "Share"),
        *(
            (
                task.name,
                f"{task.rate_hz:.0f}",
                f"{round(scale * task.mean_us, -2 if icount else 0):,.0f}",
                f"{round(scale * task.worst_us, -3 if icount else 0):,.0f}",
                f"{task.rate_hz * task.mean_us / figures.busy_us_per_s:.1%}",
            )
            for task in figures.tasks
        ),
    )


def summary_rows(figures: Figures, icount: bool, speedup: float | None) -> list[tuple]:
    """Each figure's name, its value, its target and whether it meets that."""

    def row(name: str, value: float, scale: float, unit: str, most: float | None = None) -> tuple:
        text = f"{value / scale:,.1f}{unit}"
        if most is None or not icount:
            return name, text, "", True
        return name, text, f"≤ {most / scale:,.0f}{unit}", value <= most

    f, per_us = figures, INSTRUCTIONS_PER_US
    if icount:
        load = "Instructions per second of flight"
        rows = [
            row(load, per_us * f.busy_us_per_s, 1e6, " million", MOST_INSTRUCTIONS_PER_S),
            row(_WORST, per_us * f.worst_tick_us, 1e3, " thousand", MOST_TICK_INSTRUCTIONS),
            row("Collection pause", per_us * f.collection_pause_us, 1e6, " million"),
        ]
    else:
        rows = [
            row("Load", f.busy_us_per_s, 1e4, "%"),
            row(_WORST, f.worst_tick_us, 1, " us"),
            row("Collection pause", f.collection_pause_us, 1e3, " ms"),
        ]
    count = f"{f.collections + f.forced_collections} in {f.armed_s:.0f} s"
    # A forced one may come at any moment, so even one is too many.
    rare = f.collections * LEAST_S_PER_COLLECTION <= f.armed_s and not f.forced_collections
    target = f"≤ 1 in {LEAST_S_PER_COLLECTION} s, 0 forced" if icount else ""
    count += f", {f.forced_collections} forced"
    rows.append(("Collections in flight", count, target, rare or not icount))
    rows.append(row("Garbage", f.garbage_bytes_per_s, 1e3, " KB/s", MOST_GARBAGE_BYTES_PER_S))
    rows.append(row("Live heap", f.live_heap_bytes, 1e3, " KB", MOST_HEAP_BYTES))
    if speedup is not None:
        target = f"≥ {LEAST_SPEEDUP} times" if icount else ""
        met = speedup >= LEAST_SPEEDUP or not icount
        rows.append(("Plain against compiled kernels", f"{speedup:.1f} times", target, met))
    return rows


_WORST = "Worst tick, collection aside"


def summary_table(rows: list[tuple]) -> str:
    if not any(target for _, _, target, _ in rows):
        return _table(("Figure", "Measured"), *(row[:2] for row in rows))
    return _table(
        ("Figure", "Measured", "Target", "Met"),
        *((*texts, ("yes" if met else "NO") if texts[2] else "") for *texts, met in rows),
    )


def kernel_table(costs: dict[str, Routine]) -> str:
    return _table(
        ("Kernel", "Instructions", "Bytes", "Stack"),
        *(
            (name, f"{cost.instructions:,}", f"{cost.code_bytes:,}", f"{cost.stack_bytes:,}")
            for name, cost in sorted(costs.items())
        ),
    )


def soak_table(soak: Soak) -> str:
    return _table(
        ("Figure", "Measured"),
        ("Armed", f"{soak.armed_s:,.0f} s"),
        ("Wraps of the microsecond clock", f"{soak.wraps}"),
        ("Heap", f"{soak.heap_bytes:,} bytes"),
        ("Least live heap, second quarter", f"{soak.early_bytes:,} bytes"),
        ("Least live heap, last quarter", f"{soak.late_bytes:,} bytes"),
        ("Runs of tasks", f"{soak.runs:,}"),
        ("Runs off their period", f"{sum(soak.irregular.values()):,}"),
    )


def allocation_table(allocations: list[Allocation]) -> str:
    return _table(
        ("Task", "Hz", "Bytes per second", "Runs that allocate", "Bytes in steady flight"),
        *(
            (
                a.name,
                f"{a.rate_hz:.0f}",
                f"{a.bytes_per_s:,.0f}",
                f"{a.share_of_runs:.1%}",
                f"{a.steady_bytes:,}",
            )
            for a in allocations
        ),
    )
