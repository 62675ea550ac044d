"""Reads a logic analyser's capture: files, then edges, then transfers, then what they mean."""
