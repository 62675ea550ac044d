"""Local dimming: pictures in, zone levels out. docs/internals/local-dimming.md states the model."""
