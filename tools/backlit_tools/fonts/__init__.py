"""Turns glyphs, drawn or from a BDF, TTF or OTF file, into what a board reads."""
