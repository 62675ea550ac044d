# Freezes the library into a MicroPython build, and with `controller=True` the controller too.
# ruff: noqa: F821 - MicroPython's build provides these names.
import pathlib
import sys

options.defaults(controller=False)

# The build runs this in its own folder, and names the processor on its command line.
# Its Python has no backlit_tools, so this repeats the test in deploy/crosscompile.py.
runs_thumb = "-march=armv" in str(sys.argv)
library = pathlib.Path("lib/backlit")
files = []
for path in sorted(library.rglob("*.py")):
    if runs_thumb or b"@micropython.asm_thumb" not in path.read_bytes():
        files.append(path.relative_to(library).as_posix())
# As a deploy does, the controller goes without line numbers. It nearly fills a Pico W's flash.
level = 3 if options.controller else None
package("backlit", files=files, base_path="lib", opt=level)
if options.controller:
    package("backlit_controller", base_path="firmware", opt=level)
