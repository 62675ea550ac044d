"""Each driver on its twin, with the calls that rigs/promise.py may make and what they allow."""

from math import inf

from machine import I2C, SPI, Pin

from backlit.chips.ap4201 import AP4201, AP4201Cascade
from backlit.chips.ape5035 import APE5035
from backlit.chips.ape5039 import APE5039
from backlit.chips.apw8739 import APW8739
from backlit.chips.lp586x import LP586x
from backlit_tools.virtual.twins.ap4201 import AP4201CascadeTwin, AP4201Twin
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from backlit_tools.virtual.twins.apw8739 import APW8739Twin
from backlit_tools.virtual.twins.lp586x import LP586xTwin
from rigs.sync import VSYNC


class _WatchedI2c:
    def __init__(self, trial, bus, hz):
        self._i2c, self._trial = I2C(bus, freq=hz), trial

    def __getattr__(self, name):
        def transfer(*arguments):
            try:
                return getattr(self._i2c, name)(*arguments)
            finally:
                self._trial.after_transfer()

        return transfer


class _Pwm:
    """The pin and the twin's meter in one: the mean duty, followed three periods late."""

    def __init__(self, circuit):
        self._circuit, self._history, self._lag_ns = circuit, [(0, 0)], 0

    def freq(self, hz):
        self._lag_ns = 3e9 / hz

    def duty_u16(self, duty):
        self._history.append((self._circuit.now_ns + self._lag_ns, duty / 65535))

    def duty(self):
        return next(duty for ns, duty in reversed(self._history) if ns <= self._circuit.now_ns)


class Subject:
    """`wanted` holds the settings that decide the current, as the docs describe them."""

    READ_BACK = ("construct", "configure", "current_ma", "restore", "reset", "write")
    OTHER_CALLS = ("restore",)
    adjustable, reads, is_chain, latched = True, True, False, False
    resets_us = (0,)
    rated_ma = inf  # the mean that a channel may carry, where its current can be set higher

    def __init__(self, trial, twin, channels, wanted, select=None):
        self.twin, self.wanted, self._channels = twin, wanted, channels
        self.most_ma = self.currents_ma(wanted)
        self.in_doubt = self.was_cut = False
        if select is not None:
            trial.circuit.watch(select, lambda level: level and trial.after_transfer())

    def currents_ma(self, wanted):
        return [wanted["ma"]] * self._channels

    def full_ma(self):
        return sum(self.most_ma)

    def reported_ma(self):
        return self.chip.current_ma() if self.adjustable else None

    def poll(self):
        return self.chip.poll()

    def restore(self):
        self.chip.restore()

    def recover(self):
        self.restore()

    def bad_call(self, chance):
        if not self.adjustable or chance.random() < 0.2:
            return "fill(65536)", lambda: self.chip.fill(65536)
        if chance.random() < 0.4:
            return "current_ma(1000)", lambda: self.chip.current_ma(1000)
        good = self._settings(chance, True)[0]
        return f"configure({good}, nonsense=1)", lambda: self.chip.configure(**good, nonsense=1)

    def change(self, chance, under_panel):
        if chance.random() < 0.5:
            ma = chance.choice(self.CURRENTS_MA)
            wanted = self.wanted | {"ma": ma, "each": None}
            return f"current_ma({ma})", lambda: self.chip.current_ma(ma), wanted
        settings, wanted = self._settings(chance, under_panel)
        what = f"configure({str(settings)[:70]})"
        return what, lambda: self.chip.configure(**settings), self.wanted | wanted


class Ape(Subject):
    OTHER_CALLS = ("restore", "reset", "clear_faults")
    is_chain, resets_us = True, (0, 1100, 2500, 11_000, 13_000, 40_000)

    def __init__(self, trial, part="APE5039", devices=3, reads=True, peak=False, obeys_hdr=True):
        twin = APE503xTwin(
            trial.circuit, part, bus=0, cs=17, en=20, vsync=VSYNC, devices=devices, miso=reads
        )
        self.reads, self._random = reads, trial.random
        self.CURRENTS_MA = (1.5, 3, 8, 20) if part == "APE5035" else (10, 20, 50, 145)
        if peak:
            self.CURRENTS_MA, self.rated_ma = (8, 20, 24, 30), 20
        for device in () if obeys_hdr else twin.chain:  # no real chip has been seen to
            device.hdr_share = lambda: 1.0
        self._obeys_hdr, self._has_rate = obeys_hdr, bool(trial.vsync and trial.vsync.hz())
        more = {"peak_current": True} if peak else {}
        super().__init__(trial, twin, len(twin), {"ma": self.CURRENTS_MA[1], "each": None}, 17)
        driver = APE5035 if part == "APE5035" else APE5039
        self._make = lambda: driver(
            SPI(0, 24_000_000), Pin(17), current_ma=self.wanted["ma"], devices=devices, en=Pin(20),
            vsync=trial.vsync, reads=reads, **more,
        )  # fmt: skip

    def construct(self):
        self.chip = self._make()

    def currents_ma(self, wanted):
        return [ma * wanted.get("share", 1) for ma in wanted["each"] or super().currents_ma(wanted)]

    def _settings(self, chance, under_panel):
        flag, share = chance.random() < 0.5, chance.choice([0.1, 1])
        each = chance.choices(self.CURRENTS_MA[: chance.choice([2, 4])], k=self._channels)
        options = [
            ({"channel_ma": each}, {"each": each}),
            ({"channel_on": [chance.random() < 0.9 for _ in each]}, {}),
            ({"dither": flag}, {}),
            ({"paired" if self.twin.part == "APE5039" else "pwm_restart": flag}, {}),
            ({"short_level_v": chance.choice([5, 9]), "delay": "stagger"}, {}),
            ({"standby": chance.random() < 0.2}, {}),
            ({chance.choice(["dc_mode", "invert"]): flag}, {}),
            ({"global_duty": 65535 if flag else None}, {}),
            ({"hdr_level": share}, {"share": share if self._obeys_hdr else 1}),
        ]
        if self._has_rate:
            options += [({"mprt": flag, "mprt_active": chance.choice([0.3, 0.8])}, {})] * 2
        settings, wanted = chance.choice(options)
        if chance.random() < 0.4 and "channel_ma" not in settings:
            ma = chance.choice(self.CURRENTS_MA)
            return settings | {"current_ma": ma}, wanted | {"ma": ma, "each": None}
        return settings, wanted

    def change(self, chance, under_panel):
        if chance.random() > 0.15 or self.wanted["each"]:
            return super().change(chance, under_panel)
        twin, device = self.twin, chance.choice([None, 0])
        code = int(self.CURRENTS_MA[0] / twin.map.ma_per_code)
        each = [
            self.CURRENTS_MA[0]
            if device in (None, channel // twin.channels_each)
            else self.wanted["ma"]
            for channel in range(self._channels)
        ]
        gdac = twin.map.fields["gdac"].address
        wanted = self.wanted | ({"each": each} if device == 0 else {"ma": self.CURRENTS_MA[0]})
        if device == 0 and self.wanted["ma"] == self.CURRENTS_MA[0]:
            wanted = self.wanted
        return f"write(GDAC, {code}, {device})", lambda: self.chip.write(gdac, code, device), wanted

    def upset(self):
        twin, each = self.twin, self.wanted["each"]
        device, output = self._random.choice(twin.chain), self._random.randrange(twin.channels_each)
        address = twin.map.words["idac"] + output if each else twin.map.fields["gdac"].address
        device.write(address, 1000)
        return twin.devices * (twin.channels_each if each else 1)


class Lp(Subject):
    CURRENTS_MA = (1, 5, 7.5, 13, 30, 100)
    OTHER_CALLS = ("restore", "reset", "clear_faults")

    def __init__(self, trial, on_spi=True, reads=True, sinks=18):
        twin = LP586xTwin(
            trial.circuit, "LP5868T", bus=int(on_spi), cs=13 if on_spi else None, vsync=VSYNC,
            miso=reads, sinks=sinks,
        )  # fmt: skip
        self._sinks = sinks
        self.reads, self._random, self.latched = reads, trial.random, bool(trial.vsync)
        self.resets_us = (0, 700, 3000, 9000)
        wanted = {"ma": 5, "colors": [1] * 3, "dots": [1] * 2 * sinks}
        super().__init__(trial, twin, 2 * sinks, wanted, 13 if on_spi else None)
        store_pwm = twin._store_pwm

        def store_piecemeal(data, first_ns, end_ns):
            """In mode 1 each duty shows as it arrives, where the twin takes them all at once."""
            for count in range(6, len(data) if twin.mode == 1 else 0, 6):
                store_pwm(data[:count], first_ns, end_ns)
                trial.check()
            store_pwm(data, first_ns, end_ns)

        twin._store_pwm = store_piecemeal
        bus = SPI(1, 10_000_000) if on_spi else _WatchedI2c(trial, 0, 1_000_000)
        self._make = lambda: LP586x(
            bus, current_ma=5, lines=2, cs=Pin(13) if on_spi else None, vsync=trial.vsync,
            reads=reads, sinks=sinks,
        )  # fmt: skip

    def construct(self):
        self.chip = self._make()

    def currents_ma(self, wanted):
        colors = (wanted["colors"] * 6)[: self._sinks] * 2
        return [wanted["ma"] * a * b for a, b in zip(colors, wanted["dots"], strict=True)]

    def full_ma(self):
        return super().full_ma() / 2

    def recover(self):
        (self.restore if self.reads or not self.latched else self.chip.reset)()

    def change(self, chance, under_panel):
        if chance.random() < 0.15 and self.wanted["ma"] in (7.5, 100):  # a whole range
            wanted = self.wanted | {"ma": 7.5}
            return "write(4, 0x41)", lambda: self.chip.write(4, 0x41), wanted
        if chance.random() < 0.1:
            wanted = self.wanted | {"dots": [0.2] * self._channels}
            return "write(DC, 20 %)", lambda: self.chip.write(0x100, [51] * 36), wanted
        return super().change(chance, under_panel)

    def _settings(self, chance, under_panel):
        count = self._channels
        colors, dots = chance.choices([0.25, 0.5, 1], k=3), chance.choices([0.2, 1], k=count)
        dots = chance.choice([dots, [0.2] * count, [1] * count])
        options = [
            ({"color_current": colors}, {"colors": colors}),
            ({"dot_current": dots}, {"dots": dots}),
            ({"color_current": colors, "dot_current": dots}, {"colors": colors, "dots": dots}),
            ({"standby": chance.random() < 0.2}, {}),
            ({"down_deghost": chance.choice(["off", "strong"]), "brightness": 0.9}, {}),
        ]
        return chance.choice(options)

    def upset(self):
        line, sink = divmod(self._random.randrange(self._channels), self._sinks)
        register = self._random.choice([9, 10, 11, 0x100 + 18 * line + sink])
        if self.twin.state == "normal":
            self.twin.registers[register] = 0x7F if register < 0x100 else 0xFF
        return 4 if register < 0x100 else self._channels


class Apw(Subject):
    CURRENTS_MA = (23, 40, 90, 180)
    OTHER_CALLS = ("restore", "clear_faults")

    def __init__(self, trial, pwm=False):
        twin = APW8739Twin(trial.circuit, bus=1, en=6)
        twin._meter = pin = _Pwm(trial.circuit) if pwm else None
        super().__init__(trial, twin, 1, {"ma": 40})
        bus = _WatchedI2c(trial, 1, 100_000)
        self._make = lambda: APW8739(
            bus, current_ma=40, en=Pin(6), pwm=pin, **{"pwm_hz": 200} if pwm else {}
        )

    def construct(self):
        self.chip = self._make()

    def full_ma(self):
        return 4 * super().full_ma()

    def _settings(self, chance, under_panel):
        return {"mode": chance.choice(["dc", "mixed"]), "ovp_v": chance.choice([35, 65])}, {}

    def upset(self):
        self.twin.registers[2] = 0xFF
        return 1


class Ap4201(Subject):
    adjustable = False

    def __init__(self, trial):
        twin = AP4201Twin(trial.circuit, bus=1, cs=9, addresses=(0, 3), led_ma=20)
        super().__init__(trial, twin, 54, {"ma": 20}, 9)

    def construct(self):
        self.chip = AP4201(SPI(1, 4_000_000), Pin(9), addresses=(0, 3), led_ma=20, reads=True)


class Cascade(Subject):
    adjustable, reads, is_chain = False, False, True

    def __init__(self, trial):
        twin = AP4201CascadeTwin(trial.circuit, bus=1, latch=7, devices=2, led_ma=20)
        super().__init__(trial, twin, 54, {"ma": 20}, 7)

    def construct(self):
        self.chip = AP4201Cascade(SPI(1, 4_000_000), Pin(7), devices=2, led_ma=20)
