"""The operator's console. It runs in a process of its own, so that its work cannot delay a call."""
