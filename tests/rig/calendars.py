"""iCalendar files, and a web server of the test's own that has one."""

import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer


def calendar(*events, head=""):
    """Each event is its lines, parted by " | "."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//test//EN", *filter(None, head.split(" | "))]
    for index, event in enumerate(events):
        uid = [] if "UID:" in event else [f"UID:{index}"]
        lines += ["BEGIN:VEVENT", *uid, *event.split(" | "), "END:VEVENT"]
    return "\r\n".join([*lines, "END:VCALENDAR", ""]).encode()


def event(title, start=-1, end=24 * 40):
    """Between so many hours from now."""
    times = [f"{datetime.now(UTC) + timedelta(hours=hours):%Y%m%dT%H%M%SZ}" for hours in (start, end)]
    return f"SUMMARY:{title} | DTSTART:{times[0]} | DTEND:{times[1]}"


class Feed(HTTPServer):
    """`pages` holds a body, or a status with its headers, by path."""

    def __init__(self):
        self.pages, self.requests = {}, []
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Authorization"]))
        page = self.server.pages.get(self.path, (404, {}))
        status, headers = (200, {}) if isinstance(page, bytes) else page
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(page if isinstance(page, bytes) else b"")

    def log_message(self, *_):
        pass
