"""Let only a few calls compute at a time.

Thirty threads that all want the interpreter keep the SIP thread waiting for it, and gain nothing by that.
"""

import os
import threading

MOST_AT_ONCE = 4  # the kernels release the interpreter, but the work between them does not

core = threading.BoundedSemaphore(min(max(os.cpu_count() or 2, 2), MOST_AT_ONCE))
