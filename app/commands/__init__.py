"""One module for each group of commands. Heavy imports stay inside the commands, so `--help` is quick."""

SPEECH_PANEL = "Speech tools"
