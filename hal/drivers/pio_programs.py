"""Programs for the RP2350's PIO, in the language of `rp2.asm_pio`, which supplies the names."""

# ruff: noqa: F821
# mypy: ignore-errors


def dshot() -> None:
    """Eight cycles a bit. A word holds a frame in bits 27-12 and its repeats in bits 11-0."""
    label("idle")
    pull(block)
    wrap_target()
    mov(x, osr)
    out(null, 4)
    set(y, 15)
    label("bit")
    set(pins, 1)[2]
    out(pins, 1)[2]
    set(pins, 0)
    jmp(y_dec, "bit")
    set(y, 31)
    label("gap")
    jmp(y_dec, "gap")[31]
    out(y, 12)
    jmp(not_y, "idle")
    jmp(x_dec, "again")
    label("again")
    pull(noblock)  # a new word, or else x: the same frame with one repeat fewer
    wrap()


def uart_receive() -> None:
    """Eight cycles a bit, 8N1. A byte without its stop bit is dropped."""
    label("idle")
    wait(1, pin, 0)
    wrap_target()
    wait(0, pin, 0)
    set(y, 7)[9]  # to the middle of the first data bit
    label("bit")
    in_(pins, 1)
    jmp(y_dec, "bit")[6]
    jmp(pin, "stopped")
    jmp("idle")
    label("stopped")
    in_(null, 24)
    push(noblock)


def uart_send() -> None:
    """Eight cycles a bit, 8N1."""
    pull(block)
    set(y, 7)
    set(pins, 0)[7]
    label("bit")
    out(pins, 1)[6]
    jmp(y_dec, "bit")
    set(pins, 1)[5]
