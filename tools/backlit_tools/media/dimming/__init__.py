"""Local dimming: pictures in, zone levels out. docs/dimming.md states the model."""
