"""The netlist as an Amaranth component."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Shape
from amaranth.hdl import Signal as AmaranthSignal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory as AmaranthMemory

from fis_hw.rtl.assembly import Core
from fis_hw.rtl.backends.naming import Names
from fis_hw.rtl.netlist.expressions import Expression, Value
from fis_hw.rtl.netlist.netlist import Memory, Signal


class Forecaster(wiring.Component):
    """A forecasting core with the stream ports of the Verilog, clocked and reset by `sync`.

    `manifest` gives the fields of `s_axis_tdata` and `m_axis_tdata`, the latency and the rate.
    """

    def __init__(self, core: Core) -> None:
        self._core, self.manifest = core, core.manifest
        super().__init__(signature_of(core))

    def elaborate(self, platform: object) -> Module:
        return build_module(self._core, self)


def signature_of(core: Core) -> wiring.Signature:
    flows = {"in": wiring.In, "out": wiring.Out}
    return wiring.Signature({name: flows[way](bits) for name, way, bits in core.netlist.ports})


def build_module(core: Core, ports: object, reset: Any = None) -> Module:
    """`ports` has the members of `signature_of(core)`. `reset` stands in for the domain's.

    Amaranth prints a domain's reset, and every If, as `always @*`. SystemVerilog doesn't start
    those before an input changes, so the Verilog has multiplexers in their place.
    """
    module, netlist, names = Module(), core.netlist, Names(core.manifest.top)
    made: dict[Signal, Any] = {port: getattr(ports, n) for n, port in netlist.inputs.items()}
    for signal in netlist.signals:
        position = f"_{signal.line[1]}" if signal.line else ""
        # Declared unsigned: Verilog would read a signed name as signed even in an address.
        made[signal] = AmaranthSignal(
            signal.bits,
            name=names(signal.name + position),
            init=signal.initial % (1 << signal.bits),
            attrs={"keep": 1} if signal.keep else None,
            reset_less=reset is not None or not signal.resets,
        )
    memories = {m: _memory(module, names(m.name), m, made) for m in netlist.memories}
    for signal in netlist.signals:
        assert signal.driver
        target, driver = made[signal], _convert(signal.driver, made)
        enable = _convert(signal.enable, made) if signal.enable else None
        if signal.memory:
            port = memories[signal.memory].read_port()
            module.d.comb += [port.addr.eq(driver), target.eq(port.data)]
            module.d.comb += port.en.eq(1 if enable is None else enable)
        elif signal.clocked:
            driver = driver if enable is None else Mux(enable, driver, target)
            if reset is not None and signal.resets:
                driver = Mux(reset, target.init, driver)
            module.d.sync += target.eq(driver)
        else:
            module.d.comb += target.eq(driver)
    for name, (output, _) in netlist.outputs.items():
        module.d.comb += getattr(ports, name).eq(_convert(output, made))
    return module


def _memory(module: Module, name: str, memory: Memory, made: dict[Signal, Any]) -> AmaranthMemory:
    contents = [entry % (1 << memory.bits) for entry in memory.contents]
    attrs: dict[str, str | int] = {"rom_style": "block" if memory.in_block else "logic"}
    if memory.write:
        attrs = {"no_rw_check": 1} | ({"ram_style": "block"} if memory.in_block else {})
    built = AmaranthMemory(shape=memory.bits, depth=len(contents), init=contents, attrs=attrs)
    module.submodules[name] = built
    if memory.write:
        port = built.write_port()
        for target, driver in zip((port.addr, port.data, port.en), memory.write, strict=True):
            module.d.comb += target.eq(_convert(driver, made))
    return built


def _fitted(a: Any, bits: int, signed: bool) -> Any:
    if len(a) < bits:
        fill = a[-1] if a.shape().signed else Const(0, 1)
        a = Cat(a, fill.replicate(bits - len(a)))
    a = a[:bits] if len(a) > bits else a
    return a if a.shape().signed == signed else a.as_signed() if signed else a.as_unsigned()


def _convert(a: Value, made: dict[Signal, Any]) -> Any:
    """An Amaranth value of exactly the shape of `a`."""
    if isinstance(a, Signal):
        return made[a].as_signed() if a.signed else made[a]
    if not isinstance(a, Expression):
        return Const(a.low, Shape(a.bits, a.signed))
    return _fitted(_operate(a, *(_convert(each, made) for each in a.operands)), a.bits, a.signed)


def _operate(a: Expression, x: Any, y: Any = None, z: Any = None) -> Any:
    match a.op:
        case "add":
            return x + y
        case "subtract":
            return x - y
        case "multiply":
            return x * y
        case "shift_left":
            return x.shift_left(a.amount)
        case "shift_right":
            return x.shift_right(a.amount)
        case "shift_down":
            return x >> y
        case "wrap":
            return x
        case "complement":
            return ~_fitted(x, a.bits, a.signed)
        case "join":
            joined = Cat(_fitted(y, a.amount, False), x)
            return joined.as_signed() if x.shape().signed else joined
        case "less":
            return x < y
        case "equal":
            return x == y
        case "not":
            return ~x
        case "and":
            return x & y
        case "or":
            return x | y
        case "choose":
            return Mux(x, y, z)
    raise NotImplementedError(a.op)
