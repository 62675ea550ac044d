"""The live view: a page on loopback that shows the virtual board and injects faults into it."""
