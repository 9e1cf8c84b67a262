"""Runs under MicroPython's unix port: a board's raw REPL, on stdin and stdout.

The port's own REPL changes the terminal's mode for each command, and exits on a soft reset.
"""

import os
import sys

BANNER = b"raw REPL; CTRL-B to exit\r\n>"
WINDOW = 1024
read, write = sys.stdin.buffer.read, sys.stdout.buffer.write


def receive():
    byte = read(1)
    if not byte:
        sys.exit()
    return byte


def receive_paste():
    write(b"R\x01" + WINDOW.to_bytes(2, "little"))
    source = bytearray()
    while (byte := receive()) not in b"\x03\x04":
        source += byte
        if len(source) % WINDOW == 0:
            write(b"\x01")
    write(b"\x04")
    return source if byte == b"\x04" else b"raise KeyboardInterrupt"


def execute(source, names):
    try:
        exec(bytes(source), names)
        write(b"\x04")
    except (Exception, KeyboardInterrupt) as error:
        write(b"\x04")
        sys.print_exception(error)
    write(b"\x04>")


def soft_reset(path, boot):
    try:
        os.umount("/tiltbody_ram")
    except OSError:
        pass
    sys.modules.clear()
    sys.path[:] = path
    names = {}
    exec(boot, names)
    return names


def main(boot):
    path, raw, line, names = sys.path[:], False, b"", {}
    while True:
        byte = receive()
        if byte == b"\x01" and line == b"\x05A":
            execute(receive_paste(), names)
        elif byte in b"\x01\x02":
            raw = byte == b"\x01"
            write(BANNER if raw else b"\r\n>>> ")
        elif byte == b"\x04" and raw and not line:
            names = soft_reset(path, boot)
            write(b"OK\r\nMPY: soft reboot\r\n" + BANNER)
        elif byte == b"\x04" and raw:
            write(b"OK")
            execute(line, names)
        elif byte == b"\r" and not raw:
            write(b"\r\n>>> ")
        elif byte != b"\x03":
            line += byte
            continue
        line = b""


main(os.getenv("BOOT"))
