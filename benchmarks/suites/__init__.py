"""One module for each command of run.py, with the functions `add_options` and `run`."""
