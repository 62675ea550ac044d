"""The kernels have a stub each, since viper's types are not Python's."""
