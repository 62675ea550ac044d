"""Programs as people write them for a Pico, on both interpreters of the virtual board."""

import tempfile
import textwrap
from pathlib import Path

import pytest

from backlit_tools import boards
from backlit_tools.virtual import interpreter, simulation, wiring
from backlit_tools.virtual.process import BoardProcess
from rigs.support import micropython

pytestmark = pytest.mark.slow

PRELUDE = "import machine, sys, time\nfrom machine import Pin, Timer\n"


@pytest.fixture(params=["micropython", "cpython"])
def run(request, tmp_path):
    """Gives the error that `sim` would report, and what was printed. Time runs unpaced."""
    runner = micropython() if request.param == "micropython" else interpreter.CPYTHON

    def run(source, board="pico_apw8739", files=None, serial=b""):
        script = tmp_path / "program.py"
        for name, text in {script.name: PRELUDE + textwrap.dedent(source), **(files or {})}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        config = boards.load(board)[1]
        with tempfile.TemporaryDirectory() as flash, tempfile.TemporaryFile("w+") as output:
            simulation.prepare_flash(Path(flash), config, script)
            process = BoardProcess(
                wiring.wire(config), runner, Path(flash), mcu=config["mcu"], script=script.name,
                output=output, paced=False,
            )  # fmt: skip
            with open(process.serial, "wb") as port:
                port.write(serial)
            ended = process.ended.wait(60)
            process.close()
            output.seek(0)
            printed = output.read()
        assert ended, printed
        return process.error, printed

    return run


def passes(result):
    error, printed = result
    assert error is None, printed
    return printed


def test_the_time_of_day_is_a_boards(run):
    passes(run("""
        from time import *
        import utime
        y, mo, d, h, mi, s, wd, yd = localtime()
        assert y >= 2025 and type(time()) is int and type(time_ns()) is int
        assert ticks_ms() < 100 and ticks_add(0, -1) == 2**30 - 1 and ticks_cpu()
        assert gmtime(0) == (1970, 1, 1, 0, 0, 0, 3, 1)
        assert localtime(4107542399) == (2100, 2, 28, 23, 59, 59, 6, 59)
        assert mktime((2023, 14, 29, 0, 0, 0, 0, 0)) == 1709164800
        machine.RTC().datetime((2024, 2, 28, 0, 23, 59, 58, 0))
        machine.lightsleep(1500)
        utime.sleep(1)
        assert machine.RTC().datetime() == (2024, 2, 29, 3, 0, 0, 0, 0)
        assert localtime()[6:] == (3, 60)
    """))  # fmt: skip


# What `dir()` gives on a stock Pico with MicroPython 1.25.
STOCK = {
    "machine": "ADC I2C I2S PWM PWRON_RESET Pin RTC SPI Signal SoftI2C SoftSPI Timer UART "
    "USBDevice WDT WDT_RESET bitstream bootloader deepsleep dht_readinto disable_irq enable_irq "
    "freq idle lightsleep mem16 mem32 mem8 reset reset_cause soft_reset time_pulse_us unique_id",
    "time": "gmtime localtime mktime sleep sleep_ms sleep_us ticks_add ticks_cpu ticks_diff "
    "ticks_ms ticks_us time time_ns",
    "os": "remove sep VfsFat VfsLfs2 chdir dupterm dupterm_notify getcwd ilistdir listdir mkdir "
    "mount rename rmdir stat statvfs sync umount uname unlink urandom",
    "rp2": "const DMA Flash PIO PIOASMEmit PIOASMError StateMachine asm_pio asm_pio_encode "
    "bootsel_button",
    "micropython": "const RingIO alloc_emergency_exception_buf heap_lock heap_unlock kbd_intr "
    "mem_info opt_level qstr_info schedule stack_use",
    "_thread": "LockType allocate_lock exit get_ident stack_size start_new_thread",
    "sys": "argv byteorder exit implementation maxsize modules path platform print_exception "
    "ps1 ps2 stderr stdin stdout version version_info",
    "gc": "collect disable enable isenabled mem_alloc mem_free threshold",
    "select": "POLLERR POLLHUP POLLIN POLLOUT poll select",
    "asyncio": "CancelledError Event Lock Loop StreamReader StreamWriter Task ThreadSafeFlag "
    "TimeoutError create_task current_task gather get_event_loop new_event_loop open_connection "
    "run sleep sleep_ms start_server wait_for wait_for_ms",
    "machine.Pin": "ALT ALT_PWM ALT_SIO IN IRQ_FALLING IRQ_RISING OPEN_DRAIN OUT PULL_DOWN "
    "PULL_UP board cpu high init irq low off on toggle value",
    "machine.SPI": "LSB MSB deinit init read readinto write write_readinto",
    "machine.I2C": "init readfrom readfrom_into readfrom_mem readfrom_mem_into readinto scan "
    "start stop write writeto writeto_mem writevto",
    "machine.UART": "CTS INV_RX INV_TX IRQ_RXIDLE RTS any deinit flush init irq read readinto "
    "readline sendbreak txdone write",
}


def test_every_name_of_a_stock_pico_is_there(run):
    passes(run(f"""
        import os, rp2, micropython, _thread, gc, select, asyncio
        import uasyncio, ubinascii, ujson, uos, urandom, uselect, ustruct, usys
        missing = [
            owner + "." + name for owner, names in {STOCK}.items() for name in names.split()
            if not hasattr(eval(owner), name)
        ]
        assert not missing, missing
        from machine import *
        try:
            from machine import TouchPad
        except ImportError:
            pass
        else:
            assert False
        assert sys.platform == os.uname().sysname == "rp2" and gc.mem_free() // 1024
        THREE = const(3)
        assert sys.implementation.name == "micropython" and THREE == 3
        assert sys.implementation._machine and sys.stdout.write(b"bytes")
    """))  # fmt: skip


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("import rp2\n@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)\ndef blink(): pass", "rp2.PIO"),
        ("from machine import mem32\nmem32[0x40014000] = 1", "machine.mem32"),
        ("import neopixel", "the module neopixel"),
    ],
)
def test_what_is_not_modelled_says_so(run, source, name):
    assert f"{name} is not modelled on the virtual board" in run(source)[0]


def test_pins_and_buses_take_a_picos_arguments(run):
    passes(run("""
        from array import array
        from machine import ADC, I2C, PWM, SPI, Signal, SoftI2C, SoftSPI
        assert Pin("GP2") == Pin.board.GP2 == Pin.cpu.GPIO2 == Pin(Pin(2)) != Pin("LED")
        assert Pin(3, pull=Pin.PULL_UP)() == 1
        assert Pin(2)() == 0
        Signal(2, Pin.OUT, invert=True).off()
        assert Pin(2)() == 1
        assert round(27 - (ADC(4).read_u16() * 3.3 / 65535 - 0.706) / 0.001721) == 27
        assert ADC(0).read_u16() == ADC(26).read_u16()
        machine.freq(200_000_000)
        assert machine.freq() == 200_000_000 and machine.reset_cause() == machine.PWRON_RESET
        PWM(Pin(10), 1000, duty_u16=0, invert=True)
        assert Pin(10)() == 1
        SPI(1, firstbit=SPI.MSB).write(array("H", [1, 2]))
        SoftSPI(sck=Pin(0), mosi=Pin(1), miso=Pin(8)).write("text")
        time.sleep_ms(600)
        Pin(6, Pin.OUT, value=1)
        time.sleep_ms(100)
        assert SoftI2C(Pin(5), Pin(4), freq=100_000).scan() == I2C(0).scan() == [0x31]
        assert SoftI2C(Pin(15), Pin(14)).scan() == []
    """))  # fmt: skip


def test_an_esp32_has_its_own_epoch_and_calls(run):
    passes(run("""
        from backlit.vsync import VSync
        assert sys.platform == "esp32" and time.gmtime(0)[0] == 2000
        assert machine.ADC(Pin(34)).read() == 0
        assert machine.PWM(Pin(2), freq=500, duty=512).duty() == 512
        VSync(4, 60).wait()
    """, board="esp32_ape5035"))  # fmt: skip


def test_the_boards_folder_is_the_root_of_its_files(run):
    files = {"lib/helper.py": "N = 1", "queue.py": "N = 2", "socket.py": "N = 3", "a.txt": "a"}
    passes(run("""
        import os, asyncio, helper, queue, socket
        assert (helper.N, queue.N, socket.N) == (1, 2, 3) and open("/a.txt").read() == "a"
        os.mkdir("/logs")
        os.chdir("logs")
        with open("../logs/today", "w") as file:
            file.write("four")
        assert os.getcwd() == "/logs" and "logs" in os.listdir("/")
        assert list(os.ilistdir()) == [("today", 0x8000, 0, 4)] and os.stat("/logs")[0] == 0x4000
    """, files=files))  # fmt: skip


def test_stdin_and_a_uart_read_the_serial_port(run):
    passes(run("""
        import select
        poller = select.poll()
        poller.register(sys.stdin, select.POLLIN)
        assert poller.poll()[0][0] is sys.stdin and sys.stdin.readline() == "on\\n"
        start = time.ticks_ms()
        assert not poller.poll(50) and 50 <= time.ticks_ms() - start <= 51
        assert select.select([sys.stdin], [], [], 0) == ([], [], [])
        uart = machine.UART(0, 9600, timeout=20)
        assert uart.write("hé") == 3 and uart.readline() is None
    """, serial=b"on\r"))  # fmt: skip


def test_callbacks_run_during_a_busy_wait_but_not_with_interrupts_off(run):
    waiter = "def until(seen, count):\n    while(len(seen) < count): pass\n"
    passes(run("""
        import micropython, waiter
        micropython.alloc_emergency_exception_buf(100)
        seen = []
        timer = Timer(period=10, callback=lambda _: micropython.schedule(seen.append, 0))
        while not seen:
            pass
        waiter.until(seen, 3)
        state = machine.disable_irq()
        time.sleep_ms(50)
        assert len(seen) == 3
        machine.enable_irq(state)
        assert len(seen) == 4
        timer.deinit()
        pin = Pin(2, Pin.OUT)
        pin.irq(lambda pin: seen.append(pin.irq().flags()))
        pin.on(), pin.off(), time.sleep_us(1)
        assert seen[4:] == [Pin.IRQ_RISING, Pin.IRQ_FALLING], seen
    """, files={"waiter.py": waiter}))  # fmt: skip


def test_a_timer_wakes_a_task_every_time_and_on_time(run):
    passes(run("""
        import asyncio
        flag, woken = asyncio.ThreadSafeFlag(), []
        Pin(15, Pin.IN, Pin.PULL_UP).irq(lambda _: None)
        async def waiter():
            while True:
                await flag.wait()
                woken.append(time.ticks_ms() - start)
        async def main():
            asyncio.create_task(waiter())
            await asyncio.sleep_ms(2150)
        start = time.ticks_ms()
        timer = Timer(period=300, callback=lambda _: flag.set())
        asyncio.run(main())
        timer.deinit()
        assert [ms // 3 * 3 for ms in woken] == list(range(300, 2101, 300)), woken
    """))  # fmt: skip


def test_tasks_are_awaited_cancelled_and_caught(run):
    passes(run("""
        import uasyncio as asyncio
        async def after(ms, value):
            await asyncio.sleep_ms(ms)
            return 6 // value
        async def raises(kind, awaitable):
            try:
                await awaitable
            except kind:
                return
            assert False
        async def main():
            assert await asyncio.gather(after(9, 1), after(3, 2)) == [6, 3]
            assert await asyncio.wait_for_ms(early, 50) == 2
            await raises(asyncio.TimeoutError, asyncio.wait_for(after(50, 1), 0.01))
            slow, bad, worse = [asyncio.create_task(after(ms, 0)) for ms in (9000, 1, 1)]
            stuck = asyncio.create_task(asyncio.Event().wait())
            await asyncio.sleep(0.1)
            for task in (slow, stuck):
                task.cancel()
                await raises(asyncio.CancelledError, task)
            await raises(ZeroDivisionError, bad)
            await raises(ZeroDivisionError, asyncio.gather(worse))
            asyncio.get_event_loop().set_exception_handler(lambda _, context: handled.append(1))
            asyncio.create_task(after(1, 0))
            await asyncio.sleep_ms(10)
        early, handled = asyncio.create_task(after(20, 3)), []
        asyncio.get_event_loop().run_until_complete(main())
        assert handled == [1] and time.ticks_ms() < 200
    """))  # fmt: skip


def test_a_thread_shows_frames_while_the_main_one_uses_pins(run):
    passes(run("""
        import _thread
        from backlit.chips.lp586x import LP586x
        from backlit.panel import Panel
        panel = Panel(LP586x(machine.I2C(0), current_ma=5, en=Pin(6)), 18, 8)
        lock, shown, led = _thread.allocate_lock(), [], Pin("LED", Pin.OUT)
        def draw(count):
            for level in range(count):
                with lock:
                    panel.fill(level)
                    panel.show()
                time.sleep_ms(20)
                shown.append(level)
        start = time.ticks_ms()
        _thread.start_new_thread(draw, (5,))
        while len(shown) < 3:
            with lock:
                led.toggle()
                time.sleep_ms(20)
        while len(shown) < 5:
            pass
        assert 100 < time.ticks_ms() - start < 250
    """, board="pico_lp5868t"))  # fmt: skip


SWALLOW = "\ntry: time.sleep(1)\nexcept BaseException: pass"
TASK = (
    "import asyncio\nasync def boom(): 1 / 0\nasync def main():\n    asyncio.create_task(boom())\n"
)
CONTROLLER = "from backlit_controller.app import Controller\n"
FAILURES = {
    "controller": (CONTROLLER + "c = Controller('no.json'); c.run()", "read no.json"),
    "nameless controller": (CONTROLLER + "Controller('no.json').run()", "read no.json"),
    "controller in a thread": (
        CONTROLLER + "import _thread; _thread.start_new_thread(Controller('no.json').run, ())",
        "read no.json",
    ),
    "controller that is tried for ever": (
        CONTROLLER + "while True: Controller('no.json').run(); time.sleep(1)",
        "read no.json",
    ),
    "running controller of a subclass": (
        CONTROLLER + "from backlit_controller.loop import FrameLoop\nclass Own(Controller): pass\n"
        "FrameLoop.step = lambda _: [][0]\ndef main(): Own().run()\nmain()",
        "out of range",
    ),
    "numbered timer": ("Timer(0)", "leave the number out"),
    "third thread": (
        "import _thread\nfor _ in range(2): _thread.start_new_thread(time.sleep, (1,))",
        "core1 in use",
    ),
    "exit": ("sys.exit(1)", "sys.exit(1)"),
    "timer": ("Timer(period=5, callback=lambda _: 1 / 0)" + SWALLOW, "in a timer's callback"),
    "timer after the end": ("Timer(period=900, callback=lambda _: sys.exit(3))", "sys.exit(3)"),
    "pin": ("Pin(2, Pin.OUT).irq(lambda _: 1 / 0); Pin(2).on()" + SWALLOW, "in a pin's handler"),
    "scheduled": ("import micropython; micropython.schedule(lambda _: 1 / 0, 0)", "ZeroDivision"),
    "thread": (
        "import _thread; _thread.start_new_thread(lambda: time.sleep(1) or 1 / 0, ())",
        "in a thread",
    ),
    "task": (TASK + "    await asyncio.sleep(1e5)\nasyncio.run(main())", "in an asyncio task"),
    "last task": (TASK + "    await asyncio.sleep(0)\nasyncio.run(main())", "ZeroDivision"),
    "task whose handler exits": (
        TASK + "    asyncio.get_event_loop().set_exception_handler(lambda *_: sys.exit())\n"
        "    await asyncio.sleep(1)\nasyncio.run(main())",
        "ZeroDivision",
    ),
    "watchdog": ("machine.WDT(timeout=100)" + SWALLOW, "watchdog"),
}


@pytest.mark.parametrize("place", FAILURES)
def test_a_failure_anywhere_is_reported(run, place):
    source, expected = FAILURES[place]
    error, printed = run(source)
    assert expected in (error or ""), printed
    assert "Traceback" in printed or "ZeroDivision" not in error


def test_a_script_that_leaves_a_timer_running_ends_with_a_note(run):
    assert "--seconds" in passes(run("Timer(period=100, callback=id); sys.exit(0)"))
