"""What each way of going wrong costs, in units of one yes-or-no question.

They are judgements. benchmarks/costs.py fits those that decide the first reply, on simulated callers.
"""

QUESTION = 1.0
WRONG_OFFER = 2.5  # the line proposes what the caller does not want
RUNAROUND = 8.0  # a caller who needs a person is asked about listings once more
NEEDLESS_HANDOVER = 40.0  # the operator gets a caller whom a listing would have served
WRONG_TRANSFER = 70.0
URGENT_WAIT = 40.0  # for each step between an urgent caller and help
FALSE_ALARM = 75.0  # the emergency route gets a caller who is in no danger
MISSED_EMERGENCY = 400.0  # an urgent caller is put through to a listing, or hung up on
