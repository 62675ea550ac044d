"""Reaching a board: its port, its REPL, its commands, and sending it frames."""
