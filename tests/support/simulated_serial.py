"""A pyserial port whose other end is a design's `rx` and `tx` pins in Amaranth's simulator."""

from collections import deque

import serial
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

_CLOCK_SECONDS = 1e-6
# A read gives up when the line has been still for this many bits of simulated time.
_PATIENCE_BITS = 40


class SimulatedSerial(serial.SerialBase):
    """Simulated time passes only while the host reads.

    `outward` and `inward` map the position of a byte in its direction to what arrives in its place.
    `skew` stretches the host's bits. The board is reset before each byte sent in `resets`.
    """

    def __init__(self, design, divisor, *, skew=1.0):
        super().__init__()
        self.outward, self.inward, self.resets = {}, {}, set()
        self.sent, self.received = bytearray(), bytearray()
        self._design, self._bit = design, divisor * skew * _CLOCK_SECONDS
        self._to_send, self._to_read, self._still = deque(), deque(), 0
        top = Module()
        top.domains.sync = self._domain = ClockDomain()
        top.submodules.design = design
        self._simulator = Simulator(top)
        self._simulator.add_clock(_CLOCK_SECONDS)
        self._simulator.add_testbench(self._drive, background=True)
        self._simulator.add_testbench(self._listen, background=True)

    def write(self, data):
        self._to_send.extend(data)
        return len(data)

    def read(self, size=1):
        self._still = 0
        while len(self._to_read) < size and self._still < _PATIENCE_BITS:
            self._simulator.advance()
        return bytes(self._to_read.popleft() for _ in range(min(size, len(self._to_read))))

    def reset_input_buffer(self):
        self._to_read.clear()

    @property
    def timeout(self):
        """None for pyserial's own loops, so that no test depends on the wall clock."""
        return None

    @timeout.setter
    def timeout(self, seconds):
        pass

    async def _drive(self, context):
        while True:
            self._still += 1
            await context.delay(self._bit)
            while self._to_send:
                position, byte = len(self.sent), self._to_send.popleft()
                self.sent.append(byte)
                if position in self.resets:
                    for level in (1, 0):
                        context.set(self._domain.rst, level)
                        await context.delay(self._bit)
                for each in self.outward.get(position, [byte]):
                    for level in (0, *(each >> i & 1 for i in range(8)), 1):
                        context.set(self._design.rx, level)
                        await context.delay(self._bit)

    async def _listen(self, context):
        while True:
            await context.negedge(self._design.tx)
            await context.delay(self._bit / 2)
            levels = []
            for _ in range(9):
                await context.delay(self._bit)
                levels.append(context.get(self._design.tx))
            assert levels.pop() == 1, "no stop bit"
            byte = sum(level << i for i, level in enumerate(levels))
            self._to_read.extend(self.inward.get(len(self.received), [byte]))
            self.received.append(byte)
