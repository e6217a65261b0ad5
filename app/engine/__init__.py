"""The engine: it runs the dialog over a line, on the audio's clock."""
