"""A scripted caller over real SIP.

It does without pjsua2, so it runs wherever Python does, holds many calls, and sees when each packet comes.
"""
