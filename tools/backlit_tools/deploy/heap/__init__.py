"""Estimates the heap that a board file needs, from the code and the objects that it calls for."""
