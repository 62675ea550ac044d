"""Home Assistant's core and its MQTT integration, with no web server and nothing that scans.

It runs in Home Assistant's own Python, with a folder and a broker's port as its arguments. Each
line of input is a service call or null, and is answered by a line that says how everything stands.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path
from types import MappingProxyType

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.helpers import device_registry
from homeassistant.setup import async_setup_component


class Complaints(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.messages = []

    def emit(self, record):
        if record.name.startswith("homeassistant"):
            self.messages.append(self.format(record))


async def start(folder, port):
    Path(folder, "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.update(["http", "file_upload", "websocket_api", "repairs"])
    if hass.config_entries.async_entries("mqtt"):
        await async_setup_component(hass, "mqtt", {})
    else:
        broker = {"broker": "127.0.0.1", "port": port, "protocol": "5"}
        entry = config_entries.ConfigEntry(
            domain="mqtt", title="Broker", data=broker,
            version=2, minor_version=1, source="user", options={}, unique_id=None,
            discovery_keys=MappingProxyType({}), subentries_data=None,
        )  # fmt: skip
        await hass.config_entries.async_add(entry)
    await hass.async_start()
    return hass


async def main(folder, port):
    logging.getLogger().addHandler(complaints := Complaints())
    hass = await start(folder, int(port))
    (entry,) = hass.config_entries.async_entries("mqtt")
    while line := await asyncio.to_thread(sys.stdin.readline):
        if call := json.loads(line):
            await hass.services.async_call(*call, blocking=True)
        devices = device_registry.async_entries_for_config_entry(
            device_registry.async_get(hass), entry.entry_id
        )
        report = {
            "states": {
                each.entity_id: {"state": each.state, **each.attributes}
                for each in hass.states.async_all()
            },
            "devices": [[each.name, each.model, each.sw_version] for each in devices],
            "complaints": complaints.messages,
        }
        print(json.dumps(report, default=str), flush=True)
    await hass.async_stop()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
