"""A UART with 8 data bits, no parity and one stop bit. `divisor` is the clocks in a bit."""

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

BITS_A_BYTE = 10


class Receiver(wiring.Component):
    """Samples each bit in its middle. A byte without its stop bit is dropped."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"pin": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level, before = Signal(init=1), Signal(init=1)
        m.submodules.synchronizer = FFSynchronizer(self.pin, level, init=1)
        timer, left = Signal(range(self._divisor)), Signal(range(BITS_A_BYTE + 1))
        m.d.sync += [before.eq(level), self.o.valid.eq(0)]
        with m.If(left == 0), m.If(before & ~level):
            m.d.sync += [left.eq(BITS_A_BYTE), timer.eq(self._divisor // 2 - 1)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [left.eq(left - 1), timer.eq(self._divisor - 1)]
            with m.If((left == BITS_A_BYTE) & level):
                # A glitch, and no start bit.
                m.d.sync += left.eq(0)
            with m.Elif(left == 1):
                m.d.sync += self.o.valid.eq(level)
            with m.Else():
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], level))
        return m


class Transmitter(wiring.Component):
    """Takes a byte once the stop bit of the one before has ended."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "pin": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = Signal(9, init=1)
        timer, left = Signal(range(self._divisor)), Signal(range(BITS_A_BYTE + 1))
        m.d.comb += [self.pin.eq(bits[0]), self.i.ready.eq(left == 0)]
        with m.If(self.i.ready):
            m.d.sync += timer.eq(self._divisor - 1)
            with m.If(self.i.valid):
                m.d.sync += [bits.eq(Cat(Const(0, 1), self.i.payload)), left.eq(BITS_A_BYTE)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += bits.eq(Cat(bits[1:], Const(1, 1)))
            m.d.sync += [left.eq(left - 1), timer.eq(self._divisor - 1)]
        return m
