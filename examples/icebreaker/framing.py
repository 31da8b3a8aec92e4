"""The frames of protocol.py, in hardware."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC16_IBM_3740
from amaranth.lib.wiring import In, Out
from protocol import CRC_BYTES, END, ESCAPE, ESCAPED


class Deframer(wiring.Component):
    """Gives the content of each frame that has `size` bytes and a sound CRC, for one clock.

    The first byte is the lowest. Every END starts afresh, so damage never outlasts its frame.
    """

    def __init__(self, size: int) -> None:
        self._length = size + CRC_BYTES
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "o": Out(stream.Signature(8 * size, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC16_IBM_3740(data_width=8).create()
        body, count = Signal(8 * self._length), Signal(range(self._length + 2))
        escaping, byte = Signal(), self.i.payload
        plain = Mux(escaping, Mux(byte == ESCAPED[END], END, ESCAPE), byte)
        m.d.comb += [crc.data.eq(plain), self.o.payload.eq(body)]
        m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid):
            m.d.sync += escaping.eq(byte == ESCAPE)
            with m.If(byte == END):
                m.d.comb += crc.start.eq(1)
                m.d.sync += count.eq(0)
                m.d.sync += self.o.valid.eq((count == self._length) & crc.match_detected)
            with m.Elif((byte != ESCAPE) & (count <= self._length)):
                m.d.comb += crc.valid.eq(1)
                m.d.sync += [body.eq(Cat(body[8:], crc.data)), count.eq(count + 1)]
        return m


class Framer(wiring.Component):
    """Wraps the bytes up to the one marked `last` in a frame."""

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(8)), "last": In(1), "o": Out(stream.Signature(8))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC16_IBM_3740(data_width=8).create()
        byte, offered, sent, escaping = Signal(8), Signal(), Signal(), Signal()
        special = (byte == END) | (byte == ESCAPE)
        substitute = Mux(byte == END, ESCAPED[END], ESCAPED[ESCAPE])
        m.d.comb += [
            self.o.payload.eq(Mux(escaping, substitute, Mux(special, ESCAPE, byte))),
            self.o.valid.eq(offered),
            sent.eq(offered & self.o.ready & (escaping | ~special)),
            crc.data.eq(byte),
        ]
        with m.If(offered & self.o.ready):
            m.d.sync += escaping.eq(~sent)

        with m.FSM():
            with m.State("open"):
                m.d.comb += [self.o.payload.eq(END), self.o.valid.eq(self.i.valid), crc.start.eq(1)]
                with m.If(self.i.valid & self.o.ready):
                    m.next = "content"
            with m.State("content"):
                m.d.comb += [byte.eq(self.i.payload), offered.eq(self.i.valid)]
                m.d.comb += [self.i.ready.eq(sent), crc.valid.eq(sent)]
                with m.If(sent & self.last):
                    m.next = "crc high"
            for state, index, following in (("crc high", 1, "crc low"), ("crc low", 0, "close")):
                with m.State(state):
                    m.d.comb += [byte.eq(crc.crc.word_select(index, 8)), offered.eq(1)]
                    with m.If(sent):
                        m.next = following
            with m.State("close"):
                m.d.comb += [self.o.payload.eq(END), self.o.valid.eq(1)]
                with m.If(self.o.ready):
                    m.next = "open"
        return m
