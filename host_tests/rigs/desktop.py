"""An X server of the test's own, and drawing on it."""

import ctypes
import ctypes.util
import os
import shutil
import subprocess

import numpy as np
import pytest

_Z_PIXMAP = 2


class Desktop:
    def __init__(self, width, height):
        if not shutil.which("Xvfb"):
            pytest.skip("no Xvfb is on PATH; install xvfb to test reading the screen")
        reader, writer = os.pipe()
        options = f"-displayfd {writer} -nolisten tcp -noreset -screen 0 {width}x{height}x24"
        self._server = subprocess.Popen(
            ["Xvfb", *options.split()], pass_fds=[writer], stderr=subprocess.DEVNULL
        )
        os.close(writer)
        with open(reader) as told:
            self.display = f":{int(told.readline())}"

    def draw(self, rgb):
        x11 = ctypes.CDLL(ctypes.util.find_library("X11"))

        def call(name, *arguments):
            function = getattr(x11, name)
            function.restype = ctypes.c_void_p
            return function(*map(ctypes.c_void_p, arguments))

        height, width = rgb.shape[:2]
        bgra = np.dstack([rgb[..., ::-1], rgb[..., :1]]).copy()
        name = ctypes.create_string_buffer(self.display.encode())
        display = call("XOpenDisplay", ctypes.addressof(name))
        root, pen = call("XDefaultRootWindow", display), call("XDefaultGC", display, 0)
        form = (call("XDefaultVisual", display, 0), 24, _Z_PIXMAP, 0)
        image = call("XCreateImage", display, *form, bgra.ctypes.data, width, height, 32, 0)
        call("XPutImage", display, root, pen, image, 0, 0, 0, 0, width, height)
        call("XFree", image)
        call("XCloseDisplay", display)

    def xrandr(self, arguments):
        if not shutil.which("xrandr"):
            pytest.skip("no xrandr is on PATH; install x11-xserver-utils to test monitors")
        subprocess.run(["xrandr", "--display", self.display, *arguments.split()], check=True)

    def close(self):
        self._server.terminate()
        self._server.wait()
