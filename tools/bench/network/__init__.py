"""The page's visitors and a broker, for the emulated Pico W's closed network and for loopback."""
