"""The library's classes and calls take what they took."""

import importlib
import inspect

import pytest

MODULES = {
    "APE5035": "backlit.chips.ape5035",
    "APE5039": "backlit.chips.ape5039",
    "APE503x": "backlit.chips.ape503x",
    "LP586x": "backlit.chips.lp586x",
    "AP4201": "backlit.chips.ap4201",
    "AP4201Cascade": "backlit.chips.ap4201",
    "APW8739": "backlit.chips.apw8739",
    "Panel": "backlit.panel",
    "VSync": "backlit.vsync",
    "Controller": "backlit_controller.app",
}
# Each lambda is a released signature, without `self`.
DRIVER = {
    "__len__": lambda: 0,
    "__setitem__": lambda channel, duty, /: 0,
    "fill": lambda duty: 0,
    "show": lambda: 0,
    "deinit": lambda: 0,
}
ADJUSTABLE = DRIVER | {
    "current_ma": lambda ma=None: 0,
    "configure": lambda **settings: 0,
    "faults": lambda: 0,
    "clear_faults": lambda: 0,
}
APE503X = ADJUSTABLE | {
    "__init__": lambda spi, cs, *, current_ma, devices=1, en=None, vsync=None, **settings: 0,
    "clear_faults": lambda channel=None: 0,
    "self_test": lambda: 0,
    "status": lambda device=0: 0,
    "reset": lambda: 0,
    "read": lambda register, count=1, device=0: 0,
    "write": lambda register, values, device=None: 0,
}
AP4201 = DRIVER | {"all_off": lambda: 0, "relight": lambda: 0}
CALLS = {
    "APE5035": APE503X,
    "APE5039": APE503X,
    "APE503x": APE503X,
    "LP586x": ADJUSTABLE | {
        "__init__": lambda bus, *, current_ma, part="LP5868T", cs=None, address=0, en=None,
            vsync=None, **settings: 0,
        "show_channels": lambda first, count=1: 0,
        "reset": lambda: 0,
        "read": lambda register, count=1: 0,
        "write": lambda register, data, *, broadcast=False: 0,
    },
    "AP4201": AP4201 | {
        "__init__": lambda spi, cs, *, addresses=(0,), led_ma=None, reads=False: 0,
        "write": lambda address, data, line=None, *, reflect=True: 0,
        "latch": lambda: 0,
        "read": lambda address, line=None: 0,
    },
    "AP4201Cascade": AP4201 | {
        "__init__": lambda spi, latch, *, devices=1, enable=None, clear=None, led_ma=None: 0,
        "clear": lambda: 0,
    },
    "APW8739": ADJUSTABLE | {
        "__init__": lambda i2c, *, current_ma, en=None, pwm=None, **settings: 0,
        "read": lambda register: 0,
        "write": lambda register, value: 0,
    },
    "Panel": {
        "__init__": lambda chips, width, height, *, color=None, serpentine=False, rotate=0,
            flip_x=False, flip_y=False, tile=None, map=None, gamma=2.2, white=None, max_ma=None,
            dither=False, dma=False: 0,
        "show": lambda: 0,
        "brightness": lambda level=None: 0,
        "current_ma": lambda: 0,
        "position": lambda channel: 0,
    },
    "VSync": {
        "__init__": lambda pin, hz=None, *, width_us=250, follow=None, delay_us=0: 0,
        "wait": lambda: 0,
        "pulse": lambda: 0,
        "hz": lambda hz=None: 0,
        "deinit": lambda: 0,
    },
    "Controller": {
        "__init__": lambda board_file="board.json": 0,
        "run": lambda: 0,
        "status": lambda: 0,
    },
}  # fmt: skip
ABSENT = {
    "AP4201": "current_ma configure faults clear_faults clear",
    "AP4201Cascade": "current_ma configure faults clear_faults read write latch",
}
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def public(name):
    return getattr(importlib.import_module(MODULES[name]), name)


@pytest.mark.parametrize(("name", "call"), [(name, call) for name in CALLS for call in CALLS[name]])
def test_a_call_takes_what_it_took(name, call):
    now = list(inspect.signature(getattr(public(name), call)).parameters.values())[1:]
    kept = []
    for index, old in enumerate(inspect.signature(CALLS[name][call]).parameters.values()):
        if old.kind is old.VAR_KEYWORD:
            assert now[-1].kind is old.kind
            continue
        if old.kind is old.KEYWORD_ONLY:
            new = {parameter.name: parameter for parameter in now}[old.name]
        else:
            new = now[index]
        if old.kind is not old.POSITIONAL_ONLY:
            assert (new.name, new.kind) == (old.name, old.kind)
        assert (new.default, type(new.default)) == (old.default, type(old.default)), old.name
        kept.append(new)
    needed = [new for new in now if new.default is new.empty and new.kind not in VARIADIC]
    assert [new for new in needed if new not in kept] == []


@pytest.mark.parametrize("name", ABSENT)
def test_a_call_that_the_hardware_cannot_do_is_absent(name):
    assert [call for call in ABSENT[name].split() if hasattr(public(name), call)] == []


def test_both_ape503x_parts_are_an_ape503x():
    assert issubclass(public("APE5035"), public("APE503x"))
    assert issubclass(public("APE5039"), public("APE503x"))


def test_the_lp586x_parts_are_listed():
    from backlit.chips.lp586x import PARTS

    plain = ("LP5860", "LP5861", "LP5862", "LP5864", "LP5866", "LP5868")
    assert tuple(PARTS)[:10] == (*plain, "LP5860T", "LP5861T", "LP5866T", "LP5868T")
