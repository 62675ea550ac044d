"""Stand-ins for a board's built-in modules. The firmware needs only `time`."""
