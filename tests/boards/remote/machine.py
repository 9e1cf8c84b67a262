"""Runs under MicroPython's unix port: passes each call to a board simulated on CPython."""

import binascii
import io
import json

PWRON_RESET, WDT_RESET = 1, 3
_pipes = open("../calls", "wb"), open("../replies", "rb")  # noqa: SIM115


def _encode(value):
    if isinstance(value, _Remote):
        return {"object": value.number}
    if value is None or isinstance(value, (int, str)):
        return value
    return {"bytes": binascii.hexlify(value).decode()}


def _call(number, name, *arguments, **named):
    named = {key: _encode(value) for key, value in named.items()}
    _pipes[0].write(json.dumps([number, name, [_encode(a) for a in arguments], named]) + "\n")
    error, result, filled = json.loads(_pipes[1].readline())
    if error:
        raise OSError(error)
    for place, data in filled:
        io.BytesIO(binascii.unhexlify(data)).readinto(arguments[place])
    return result


class _Remote:
    def __init__(self, *arguments, **named):
        self.number = _call(None, type(self).__name__, *arguments, **named)

    def __getattr__(self, name):
        return lambda *arguments, **named: _call(self.number, name, *arguments, **named)


class Pin(_Remote):
    IN, OUT = 0, 1

    def __call__(self, level):
        self.value(level)


ADC, I2C, PWM, SPI, UART, SoftI2C = (
    type(name, (_Remote,), {}) for name in ("ADC", "I2C", "PWM", "SPI", "UART", "SoftI2C")
)


class WDT:
    """This and Timer do nothing: a busy host would trip a real one."""

    PERIODIC = 1

    def __init__(self, *arguments, **named):
        pass

    init = deinit = feed = __init__


Timer = WDT


def reset_cause():
    return PWRON_RESET
