"""SIP: a forwarder on the public port, and pjsua2 processes behind it."""
