"""A pjsua2 process. It only moves frames and events, so nothing can make its audio stutter."""
