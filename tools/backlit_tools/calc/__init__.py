"""The datasheets' design equations."""
