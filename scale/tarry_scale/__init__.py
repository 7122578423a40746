"""The scaling studies of `tarry scale`."""
