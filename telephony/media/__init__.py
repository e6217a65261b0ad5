"""Every call's RTP, in one process. Only `loop` has sockets: the rest is packet logic."""
