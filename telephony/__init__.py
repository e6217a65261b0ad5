"""Lines, SIP, digits and the synthetic voice."""
