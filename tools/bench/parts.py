"""The measurements, and the targets that they are held to."""

from collections.abc import Iterator
from typing import Any

from backlit_tools.boards import Config
from bench import setups
from bench.measuring import (
    NEEDS_PINS,
    START,
    allocation_row,
    cost,
    cost_each,
    repeats_for,
    stage_times,
    target_on,
    watch,
)
from bench.report import Row
from bench.rigs import Rig, Session
from bench.witness import Testimony

_PACK_CYCLES = 30
_LIMITED_CYCLES = 60
_SHARE_OF_WIRE = 0.95
_SHOW_OVER_WIRE_US = 300

_LIMIT_MA = 2000  # the pictures ask for more than twice this
_OPEN_CHANNELS = range(5, 1536, 96)  # one on each device, so that every poll finds a fault


def packing(rig: Rig) -> Iterator[Row]:
    config = setups.chain(16, rig.twins)
    zones, repeats = setups.zones(config), repeats_for(rig)
    with rig.open(config) as session:
        _build(rig, session)
        packed, seen = _pack(rig, session, 14 * repeats)
        baselines = {
            "a plain Python packer": session.value(f"packing.plain_python(board, {repeats})"),
            "neopixel's assignment": session.value(f"packing.neopixel({zones}, {repeats})"),
        }
        profile = stage_times(rig, session)
    yield Row(
        "Baseline, the wire at 24 MHz", cost_each(rig, setups.wire_us(config) / zones, "channel")
    )
    for name, us in baselines.items():
        figure = (
            cost_each(rig, us / zones, "channel") if us else "this MicroPython lacks the module"
        )
        yield Row(f"Baseline, {name}", figure)
    yield _cycles_row(
        rig, "Packing 1,536 channels", packed["us"] / zones, _PACK_CYCLES, seen, profile
    )
    for name, us in baselines.items():
        if us:
            yield Row(f"Packing, against {name}", f"{us / packed['us']:.0f} times faster")


def limit(rig: Rig) -> Iterator[Row]:
    config, frames = setups.chain(16, rig.twins, max_ma=_LIMIT_MA), 14 * repeats_for(rig)
    with rig.open(config) as session:
        _build(rig, session)
        packed, seen = _pack(rig, session, frames)
        profile = stage_times(rig, session)
    if packed["rescaled"] < frames:
        seen.complaints.append(f"the limit moved in only {packed['rescaled']} of {frames} frames")
    us = packed["us"] / setups.zones(config)
    yield _cycles_row(
        rig, "Packing while the current limit moves", us, _LIMITED_CYCLES, seen, profile
    )


def throughput(rig: Rig) -> Iterator[Row]:
    what = "Back-to-back panel.show(), 16 APE5035s"
    if not rig.wired:
        yield Row(what, NEEDS_PINS)
        return
    config = setups.chain(16, rig.twins)
    with rig.open(config) as session:
        for dma, frames in ((True, 49), (False, 14)):
            _build(rig, session, f", dma={dma}")
            us, seen = watch(session, f"shows.back_to_back(board, {frames})", frames)
            share = setups.wire_us(config) / us
            yield Row(
                what if dma else "The same without DMA",
                f"{1e6 / us:.0f} Hz, {100 * share:.1f} % of the wire's rate",
                f"{100 * _SHARE_OF_WIRE:.0f} % or more" if dma else None,
                share >= _SHARE_OF_WIRE, seen.complaints, stage_times(rig, session),
            )  # fmt: skip
            session.run("board.deinit()")


def locked(rig: Rig) -> Iterator[Row]:
    what = "The controller, 1,536 zones at 480 Hz"
    if not rig.wired:
        yield Row(what, NEEDS_PINS)
        return
    with rig.open(setups.chain(16, rig.twins, vsync_hz=480)) as session:
        session.run(f"{START}\nfrom bench import common, running")
        yield _locked_row(rig, session, what, 200)
        if session.witness:
            session.witness.open_leds(_OPEN_CHANNELS)
            yield _while_examined(rig, session)
            row = _locked_row(rig, session, "The same once they are known", 70)
            faults = session.value("controller.status()['faults']")
            if [(f["kind"], f["channel"]) for f in faults] != [("open", n) for n in _OPEN_CHANNELS]:
                row.complaints.append(f"supervision reported {faults}")
            yield row
        session.run("controller._stop()")


def _while_examined(rig: Rig, session: Session) -> Row:
    """A new open is tried again, to tell it from a late supply. That takes milliseconds."""
    row = _locked_row(rig, session, "The same as an LED on every device opens", 70)
    session.run("running.settle_opens(loop)")
    return Row(row.what, row.figure)


def longest(rig: Rig) -> Iterator[Row]:
    what, frames = "The controller, 12,096 zones at 60 Hz", 7 * repeats_for(rig)
    short, long = setups.chain(16, rig.twins), setups.chain(126, rig.twins, vsync_hz=60)
    with rig.open(short) as session:
        _build(rig, session)
        short_us = _pack(rig, session, frames)[0]["us"] / setups.zones(short)
    with rig.open(long) as session:
        if rig.wired:
            # The controller first, as on a user's board: its frames need the heap's large gaps.
            session.run(f"{START}\nimport gc\nfrom bench import common, packing, running")
            free = session.value("gc.mem_free()")
            left_out = session.value("loop.status.left_out")
            row = _locked_row(rig, session, what, 21)
            yield row
            yield Row(
                "Heap free with 12,096 zones, beside the benchmark's own", f"{free / 1000:.1f} kB",
                "nothing left out", not left_out,
            )  # fmt: skip
        else:
            _build(rig, session)
            row = Row(what, NEEDS_PINS)
            yield row
        packed, seen = _pack(rig, session, frames)
        long_us = packed["us"] / setups.zones(long)
        yield Row(
            "Packing 12,096 channels", cost_each(rig, long_us, "channel"),
            target_on(rig, f"no more than the {cost_each(rig, short_us, 'channel')} of 1,536"),
            long_us <= short_us, seen.complaints, row.profile,
        )  # fmt: skip
        if rig.wired:
            session.run("controller._stop()")


def shows(rig: Rig) -> Iterator[Row]:
    if not rig.wired:
        yield Row("show() of single chips", NEEDS_PINS)
        return
    for name, config in setups.single_chips().items():
        wire_us = setups.wire_us(config)
        with rig.open(config) as session:
            _build(rig, session)
            chip_us, chip_seen = watch(session, "shows.one_by_one(board, 14, False)", 14)
            panel_us, panel_seen = watch(session, "shows.one_by_one(board, 14, True)", 14)
            yield Row(
                f"panel.show() of one {name}",
                f"{panel_us - wire_us:.0f} us over the wire's {wire_us:.0f} us; "
                f"the driver's show() {chip_us - wire_us:.0f} us over",
                f"{_SHOW_OVER_WIRE_US} us or less", panel_us - wire_us <= _SHOW_OVER_WIRE_US,
                chip_seen.complaints + panel_seen.complaints, stage_times(rig, session),
            )  # fmt: skip


def serial(rig: Rig) -> Iterator[Row]:
    config, frames = setups.chain(16, rig.twins, vsync_hz=480), 3
    packets = [setups.packets(setups.picture(config, frame)) for frame in range(-1, frames)]
    if not rig.wired:
        yield from _parsing(rig, config, packets[0])
        return
    with rig.open(config) as session:
        session.run(f"{START}\nfrom bench import running")
        loop_us = session.value("running.python_us_per_byte()")
        yield Row("Baseline, a Python loop that copies", cost_each(rig, loop_us, "byte"))
        for name in packets[0]:
            call, sent = f"running.serial(loop, {frames})", [each[name] for each in packets]
            result, seen = watch(session, call, frames, sent)
            yield allocation_row(f"{name} from USB to light", result, frames, seen.complaints)
            total_us, read_us = result["us_per_byte"], result["read_us_per_byte"]
            yield Row(
                f"{name} input",
                f"{cost_each(rig, total_us, 'byte')}: {cost(rig, read_us)} in stdin, "
                f"{cost(rig, total_us - read_us)} to parse",
                "parsing below a Python loop", total_us - read_us < loop_us,
            )  # fmt: skip
        session.run("controller._stop()")


def _parsing(rig: Rig, config: Config, packets: dict[str, bytes]) -> Iterator[Row]:
    files = {f"packet{index}.bin": packet for index, packet in enumerate(packets.values())}
    frames = 3 * repeats_for(rig)
    with rig.open(config, files) as session:
        _build(rig, session)
        session.run("from bench import parsing")
        for name, path in zip(packets, files, strict=True):
            result = session.value(f"parsing.parse(board.panel, {path!r}, {frames})")
            what = f"{name} from memory to a packed frame"
            yield allocation_row(what, result, frames, [])
            yield Row(what, cost_each(rig, result["us_per_byte"], "byte"))


def heap(rig: Rig) -> Iterator[Row]:
    if not rig.cpu_hz:
        yield Row("Heap", "skipped: objects have other sizes on this computer")
        return
    for name, (config, source) in setups.drivers().items():
        with rig.open(config) as session:
            session.run(_buses(config) if rig.twins else "spi = i2c = cs = None")
            what = f"Heap for one {name}" + ("" if rig.twins else ", without its bus")
            yield _heap_row(rig, session, what, source)
    what = "Heap for the controller with 1,536 zones"
    if not rig.wired:
        yield Row(what, NEEDS_PINS)
        return
    with rig.open(setups.chain(16, rig.twins, vsync_hz=480)) as session:
        yield _heap_row(rig, session, what, START)
        session.run("controller._stop()")


def _build(rig: Rig, session: Session, options: str = "") -> None:
    session.run(
        f"from bench import common, packing, shows\nboard = common.build({rig.wired}{options})"
    )


def _buses(config: Config) -> str:
    entry = config["chips"][0]
    if "i2c" in entry:
        return f"from machine import I2C; i2c = I2C(0, sda=4, scl=5, freq={entry['i2c']['hz']})"
    return (
        "from machine import SPI, Pin; cs = Pin(17)\n"
        f"spi = SPI(0, {entry['spi']['hz']}, sck=18, mosi=19, miso=16)"
    )


def _pack(rig: Rig, session: Session, frames: int) -> tuple[Any, Testimony]:
    return watch(session, f"packing.pack(board, {rig.wired}, {frames})", frames)


def _cycles_row(
    rig: Rig, what: str, us: float, most: int, seen: Testimony, profile: list[tuple[str, str]]
) -> Row:
    reached = us * (rig.cpu_hz or 0) / 1e6 <= most
    target = target_on(rig, f"{most} or fewer")
    return Row(what, cost_each(rig, us, "channel"), target, reached, seen.complaints, profile)


def _locked_row(rig: Rig, session: Session, what: str, frames: int) -> Row:
    missed, seen = watch(session, f"running.locked(loop, {frames})", frames)
    figure = f"{missed} missed in {frames} frames, by the board's clock and with no chip to read"
    if rig.twins:
        missed = max(missed, seen.missed)
        figure = f"{missed} missed and {seen.torn} torn in {frames}, with {seen.reads} status reads"
        if not seen.reads:
            seen.complaints.append("supervision read nothing")
    return Row(what, figure, "none", not missed, seen.complaints, stage_times(rig, session))


def _heap_row(rig: Rig, session: Session, what: str, source: str) -> Row:
    session.run("import gc, micropython, os, sys")
    measure = "(gc.collect(), gc.mem_alloc())[1]"
    before = session.value(measure)
    session.run(source)
    used = session.value(measure) - before
    sizes = session.value(
        "[(name, os.stat(module.__file__)[6]) for name, module in sys.modules.items()"
        " if name.startswith('backlit')]"
    )
    profile = [
        (f"the file {name}.mpy", f"{size:,} B") for name, size in sorted(sizes) if size > 100
    ]
    names = int(session.run("micropython.qstr_info()").rpartition("=")[2])
    profile.append(("interned names, which are never freed", f"{names:,} B"))
    return Row(what, f"{used / 1000:.1f} kB", profile=profile)
