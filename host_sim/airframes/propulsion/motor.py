"""Guglieri's DC motor: current is linear in torque, and voltage in torque and speed."""

import math
from typing import NamedTuple

from host_sim.airframes.schema import Winding


class DcMotor(NamedTuple):
    volts_per_rad_s: float
    volts_per_n_m: float
    no_load_a: float
    amps_per_n_m: float

    @classmethod
    def wound(cls, winding: Winding) -> DcMotor:
        rad_s_per_volt = winding.kv_rpm_per_v * math.pi / 30
        stall_a = winding.rated_v / winding.resistance_ohm
        stall_n_m = stall_a / rad_s_per_volt
        return cls(
            volts_per_rad_s=1 / rad_s_per_volt,
            volts_per_n_m=winding.rated_v / stall_n_m,
            no_load_a=winding.no_load_a,
            amps_per_n_m=(stall_a - winding.no_load_a) / stall_n_m,
        )

    def rad_s(self, volts: float, torque_n_m: float) -> float:
        return (volts - self.volts_per_n_m * torque_n_m) / self.volts_per_rad_s

    def amps(self, torque_n_m: float) -> float:
        return self.no_load_a + self.amps_per_n_m * torque_n_m
