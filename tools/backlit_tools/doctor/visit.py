"""One run of the checks, from reaching the board to leaving it."""

from collections.abc import Callable

from backlit_tools.boards import Config
from backlit_tools.deploy import target
from backlit_tools.doctor import remote
from backlit_tools.doctor.report import Report
from backlit_tools.errors import Failure
from backlit_tools.link import connection
from backlit_tools.terminal import printable
from backlit_tools.virtual import host, wiring
from backlit_tools.virtual.onboard import machine

_OUTSIDE_PULSE_NS = 50_000


def real_board(port: str, config: Config | None, say: Callable[[str], None]) -> Report:
    """Without `config`, the board file that is deployed there is used."""
    with connection.raw_repl(port) as repl:
        try:
            board = target.identify(repl)
            config = config or remote.deployed_config(repl)
            arch = board.arch_for(config["mcu"])
        except Failure:
            repl.restart()
            raise
        say(f"{printable(config['name'])}, on {port}: {board}")
        report = Report(config, say)
        try:
            report.id = repl.value("__import__('machine').unique_id().hex()")
            remote.examine(repl, config, arch, report)
        except KeyboardInterrupt:
            # No restart: whoever stops a test does not want the controller to light the panel.
            raise Failure("interrupted. The board stays stopped until it is reset") from None
        except connection.BoardError:
            repl.restart()
            raise
        repl.restart()
    return report


def virtual_board(config: Config, say: Callable[[str], None]) -> Report:
    say(f"{printable(config['name'])}, on the virtual board")
    report = Report(config, say)
    circuit = wiring.wire(config)
    host.attach(circuit, config["mcu"])
    if circuit.video:
        circuit.video.show_ramp()
    elif "follow" in (vsync := config.get("vsync", {})):  # a sound board has its source switched on
        circuit.wave(vsync["follow"], 1e9 / vsync.get("hz", 60), _OUTSIDE_PULSE_NS)
    from backlit_doctor.run import run

    report.id = machine.unique_id().hex()
    run(config, report.fitted(), report.take)
    return report
