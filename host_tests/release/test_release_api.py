"""Each call that the manual listed takes its arguments, by the names and in the order given."""

import inspect

import pytest

from backlit.chips.ap4201 import AP4201, AP4201Cascade
from backlit.chips.ape5035 import APE5035
from backlit.chips.ape5039 import APE5039
from backlit.chips.apw8739 import APW8739
from backlit.chips.lp586x import LP586x
from backlit.panel import Panel
from backlit.vsync import VSync

DRIVER = "__len__() fill(duty) show() deinit()"
ADJUSTABLE = f"{DRIVER} current_ma(ma) configure() faults() clear_faults()"
APE503X = f"""{ADJUSTABLE} __init__(spi,cs,*,current_ma,devices,en,vsync) clear_faults(channel)
    self_test() status(device) reset() read(register,count,device) write(register,values,device)"""
CALLS = {
    APE5035: APE503X,
    APE5039: APE503X,
    LP586x: f"""{ADJUSTABLE} __init__(bus,*,current_ma,part,cs,address,en,vsync) reset()
        show_channels(first,count) read(register,count) write(register,data,*,broadcast)""",
    AP4201: f"""{DRIVER} __init__(spi,cs,*,addresses,led_ma,reads) all_off() relight() latch()
        write(address,data,line,*,reflect) read(address,line)""",
    AP4201Cascade: f"""{DRIVER} __init__(spi,latch,*,devices,enable,clear,led_ma)
        all_off() relight() clear()""",
    APW8739: f"""{ADJUSTABLE} __init__(i2c,*,current_ma,en,pwm)
        read(register) write(register,value)""",
    Panel: """show() brightness(level) current_ma() position(channel)
        __init__(chips,width,height,*,color,serpentine,tile,map,rotate,flip_x,flip_y)
        __init__(chips,width,height,*,gamma,white,gains,max_ma,limit_first,dither,dma)""",
    VSync: "__init__(pin,hz,*,width_us,follow,delay_us) wait() pulse() hz() deinit()",
}


@pytest.mark.parametrize(
    ("kind", "call"), [(kind, call) for kind, calls in CALLS.items() for call in calls.split()]
)
def test_a_call_takes_its_arguments(kind, call):
    name, _, arguments = call.removesuffix(")").partition("(")
    in_order, _, by_name = (part.replace(",", " ").split() for part in arguments.partition("*"))
    signature = inspect.signature(getattr(kind, name))
    bound = signature.bind("self", *in_order, **dict.fromkeys(by_name)).arguments
    assert [bound.get(argument) for argument in in_order] == in_order
