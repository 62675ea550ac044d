"""From a file to a checked configuration, and from that to objects."""
