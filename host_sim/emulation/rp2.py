"""`rp2.StateMachine` and `rp2.DMA` on the RP2350, as far as the drivers use them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

from host_sim.emulation import pio, waveforms
from host_sim.emulation.wiring import Peripheral

PIO = SimpleNamespace(IN_LOW=0, IN_HIGH=1, OUT_LOW=2, OUT_HIGH=3, SHIFT_LEFT=0, SHIFT_RIGHT=1)
_COUNT_MASK = (1 << 28) - 1
_UNPACED = 0x3F
_ENOMEM, _EBUSY = 12, 16


def asm_pio(**options: int) -> Callable[[Callable[[], None]], pio.Program]:
    return lambda source: pio.assemble(source, **options)


@dataclass
class Silicon:
    """What state machines and DMA channels share, until a reset."""

    machines: dict[int, StateMachine] = field(default_factory=dict)
    programs: list[set[pio.Program]] = field(default_factory=lambda: [set(), set(), set()])
    channels: int = 0
    buffers: list[Any] = field(default_factory=list)

    def address_of(self, buffer: object) -> int:
        """Buffers are 64 KB apart and, as on the heap, aligned to only 16 bytes."""
        for index, known in enumerate(self.buffers):
            if known is buffer:
                return 0x2000_0130 + (index << 16)
        self.buffers.append(buffer)
        return self.address_of(buffer)

    def locate(self, place: object) -> tuple[Any, int, int]:
        """The buffer, the offset in it and the address, of an address or of a buffer."""
        if not isinstance(place, int):
            return place, 0, 0
        index, offset = divmod(place - 0x2000_0130, 1 << 16)
        return self.buffers[index], offset, place


class StateMachine(Peripheral):
    silicon: Silicon
    program: pio.Program

    def __init__(self, id: int, program: pio.Program | None = None, **settings: object) -> None:
        if not 0 <= id < 12:
            raise ValueError("invalid StateMachine")
        self.id = id
        self.running = False
        self.silicon.machines[id] = self
        if program:
            self.init(program, **settings)  # type: ignore[arg-type]

    def init(
        self,
        program: pio.Program,
        freq: int = 150_000_000,
        *,
        in_base: object = None,
        out_base: object = None,
        set_base: object = None,
        jmp_pin: object = None,
    ) -> None:
        if not 2289 <= freq <= 150_000_000:
            raise ValueError("freq out of range")
        loaded = self.silicon.programs[self.id // 4]
        if sum(len(each.words) for each in loaded | {program}) > 32:
            raise OSError(_ENOMEM)
        loaded.add(program)
        bases = (in_base, out_base, set_base, jmp_pin)
        (self.pin,) = {self.wiring.port.pin(pin) for pin in bases if pin is not None}
        if int(self.pin[2:]) >= 32:
            raise ValueError("pin not within gpio_base range")
        if in_base is None:
            self.wiring.claim(f"PIO{self.id}", self.pin)
        self.program, self.hz, self.running = program, freq, False
        self._word, self._put_us, self._unread = 0, -1e12, 0

    def active(self, running: int | None = None) -> bool:
        if running is not None:
            self.running = bool(running)
        return self.running

    def tx_fifo(self) -> int:
        """A running machine is taken to use up a word every half millisecond."""
        used = int((self.wiring.now_us - self._put_us) / 500) if self.running else 0
        return max(self._unread - used, 0)

    def put(self, word: int, shift: int = 0) -> None:
        while self.tx_fifo() >= 4:
            if not self.running and not self.wiring.watchdog_us:
                raise RuntimeError("put() would wait for ever")
            self.wiring.wait(500)
        self._unread = self.tx_fifo() + 1
        self._word, self._put_us = word << shift & 0xFFFF_FFFF, self.wiring.now_us

    def dshot(self) -> int | None:
        age_us = self.wiring.now_us - self._put_us
        if not self.running or age_us > 1e11:
            return None
        stale = age_us > 50_000  # any sooner, and running the program for so long is not worth it
        if stale and age_us > waveforms.last_edge_us(self.program, self._word, self.hz, 500_000):
            return None
        return waveforms.dshot_value(self.program, self._word, self.hz)

    def receive(self) -> list[int]:
        """The words pushed since the last call."""
        words: list[int] = []
        part = self.wiring.talkers.get(self.pin)
        for data, line in part.arrivals() if part else ():
            for at in range(len(data) if self.running and not line.inverted else 0):
                words += waveforms.received_words(
                    self.program, data[at : at + 1], self.hz / line.baud
                )
        return words

    def send(self, data: bytes) -> float:
        """Feed bytes to the program, and return the time at which the last has been taken."""
        end_us = self.wiring.now_us + len(data) * 80e6 / self.hz
        part = self.wiring.listeners.get(self.pin)
        if part and self.running and self.wiring.holds(f"PIO{self.id}", self.pin):
            cycles = self.hz / part.line.baud
            heard = (waveforms.sent_byte(self.program, byte * 0x01010101, cycles) for byte in data)
            part.hear(b"".join(heard), part.line, end_us)
        return end_us


class DMA(Peripheral):
    """Byte transfers only. A control word here is the dictionary of its fields."""

    silicon: Silicon

    def __init__(self) -> None:
        self.silicon.channels += 1
        if self.silicon.channels > 16:
            raise OSError(_EBUSY)
        self._set: dict[str, Any] = {}
        self._done = 0
        self._receiving = False
        self._busy_until_us = 0.0

    def pack_ctrl(
        self,
        *,
        size: int = 2,
        inc_read: bool = True,
        inc_write: bool = True,
        ring_size: int = 0,
        ring_sel: bool = False,
        treq_sel: int = _UNPACED,
    ) -> dict[str, int]:
        if size:
            raise NotImplementedError("only byte transfers are simulated")
        ring = "write_ring" if ring_sel else "read_ring"
        fields = {"read": inc_read, "write": inc_write, "request": treq_sel}
        return {"read_ring": 0, "write_ring": 0, ring: ring_size, **fields}

    def config(self, *, trigger: bool = False, **registers: object) -> None:
        if registers.keys() - {"read", "write", "count", "ctrl"}:
            raise TypeError("extra keyword arguments given")
        self._set |= registers
        if not trigger:
            return
        self._done = 0
        if isinstance(self._set["read"], StateMachine):
            self._check_pacing("read", 4).receive()
            self._receiving = True
            return
        source, offsets = self._offsets("read", self._set["count"])
        data = bytes(source[offset] for offset in offsets)
        if isinstance(self._set["write"], StateMachine):
            self._busy_until_us = self._check_pacing("write", 0).send(data)
        else:
            self._store(data)

    def _check_pacing(self, side: str, request: int) -> StateMachine:
        machine: StateMachine = self._set[side]
        control = self._set["ctrl"]
        if control[side] or control["request"] != machine.id // 4 * 8 + machine.id % 4 + request:
            raise RuntimeError("this DMA channel is not tied to its state machine's FIFO")
        return machine

    def _offsets(self, side: str, count: int) -> tuple[Any, list[int]]:
        buffer, offset, address = self.silicon.locate(self._set[side])
        step, ring = self._set["ctrl"][side], self._set["ctrl"][side + "_ring"]
        size = 1 << (ring or 32)
        low = address % size
        steps = range(self._done, self._done + count)
        return buffer, [offset - low + (low + step * n) % size for n in steps]

    def _store(self, data: bytes) -> None:
        target, offsets = self._offsets("write", len(data))
        if offsets and min(offsets) < 0:
            raise RuntimeError("DMA wrote outside its buffer")
        for offset, byte in zip(offsets, data):
            target[offset] = byte
        self._done += len(data)

    @property
    def read(self) -> int:
        place = self._set["read"]
        return place if isinstance(place, int) else self.silicon.address_of(place)

    @property
    def write(self) -> int:
        place = self._set["write"]
        return place if isinstance(place, int) else self.silicon.address_of(place)

    @property
    def count(self) -> int:
        restarts, lap = self._set["count"] & ~_COUNT_MASK, self._set["count"] & _COUNT_MASK
        if self._receiving:
            data = bytes(word & 0xFF for word in self._set["read"].receive())
            if data:
                self._store(data if restarts else data[: lap - self._done])
        return restarts | lap - self._done % lap if restarts else lap - self._done

    def active(self) -> bool:
        return self._receiving or self.wiring.now_us < self._busy_until_us
