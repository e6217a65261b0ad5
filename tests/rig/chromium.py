"""Debian's Chromium, headless, with nothing downloaded or reported."""

import os
from contextlib import contextmanager
from tempfile import TemporaryDirectory

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from .network import program

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def chromium(*flags):
    os.environ.update(SE_OFFLINE="true", SE_AVOID_STATS="true")
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        as_root = ["--no-sandbox"] if os.name == "posix" and os.geteuid() == 0 else []
        for flag in (*FLAGS, *as_root, f"--user-data-dir={profile}", *flags):
            options.add_argument(flag)
        with webdriver.Chrome(options, Service(program("chromedriver"))) as browser:
            yield browser


def resize(browser, width, height):
    """A window cannot be as narrow as a phone, but its page can."""
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
