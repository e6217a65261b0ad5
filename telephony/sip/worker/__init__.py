"""A pjsua2 process. It keeps the dialogs of a few calls, and does what their control in the server says."""
