"""The conversation, as a function of state and event."""
