# Freezes the library into a MicroPython build, and with `controller=True` the controller too.
# ruff: noqa: F821 - MicroPython's build provides these names.
options.defaults(controller=False)

package("backlit", base_path="lib")
if options.controller:
    package("backlit_controller", base_path="firmware")
