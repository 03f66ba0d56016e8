"""One job kind a file: its request, its result and `run`."""
