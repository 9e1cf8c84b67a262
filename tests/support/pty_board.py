"""MicroPython's unix port on a pseudo-terminal, where it looks like a board on a serial port."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
import serial


@contextmanager
def pseudo_terminal():
    """Yields the far end's descriptor and the port's name."""
    tty = pytest.importorskip("tty")
    far, near = os.openpty()
    try:
        tty.setraw(near)
        yield far, os.ttyname(near)
    finally:
        os.close(far)
        os.close(near)


@contextmanager
def pty_board(micropython, folder=None, heap="2M", boot=""):
    """Yields the port's name. `folder` is the working directory; `boot` runs at each soft reset."""
    shim = Path(__file__).with_name("raw_repl.py")
    with pseudo_terminal() as (far, port):
        command = [micropython, "-X", f"heapsize={heap}", shim]
        process = subprocess.Popen(command, stdin=far, stdout=far, cwd=folder, env={"BOOT": boot})
        try:
            yield port
        finally:
            process.kill()
            process.wait()


def is_at_prompt(port):
    with serial.Serial(port, timeout=2) as line:
        line.reset_input_buffer()
        line.write(b"\r")
        return line.read_until(b">>> ").endswith(b">>> ")
