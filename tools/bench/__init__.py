"""The benchmark behind `make bench`. docs/internals/performance.md has its method and figures."""
