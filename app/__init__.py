"""The command line, the settings and the server that wires the parts."""
