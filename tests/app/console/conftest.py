"""A console on the demo directory, with a stand-in for the server's process."""

import io
import re
import socket
import threading
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import soundfile
from fastapi.testclient import TestClient
from selenium.webdriver import Keys

from namedial.app.console.access import accounts
from namedial.app.console.connections import BoundedListener, http_server
from namedial.app.console.site import Site
from namedial.app.console.web import build_app
from namedial.app.server.status import DELAY_BOUNDS, ServerStatus, Tally
from namedial.app.settings.site import Settings
from namedial.db.calls.record import CallRecord, Candidate, TurnRecord
from namedial.db.importing.files import DEMO
from namedial.db.importing.importer import import_file
from namedial.db.listings.store import Store
from namedial.telephony.dtmf import tones

from ...rig.chromium import chromium, resize
from ...rig.console_user import User

PASSWORD = "correct horse battery"


class StillServer:
    def __init__(self):
        tally = Tally({"transfer": 3}, {"full": 1}, 5, [1] * len(DELAY_BOUNDS), 9.5, 0)
        self.now = ServerStatus(
            "ok", "127.0.0.1:5060", 4, [], "off", 311, "", datetime.now(UTC), "", 0, tally
        )

    def status(self):
        return self.now

    def end_trial(self, trial):
        pass

    def set(self, **changes):
        self.now = replace(self.now, **changes)


@contextmanager
def served(app, settings):
    """Gives the port."""
    with BoundedListener(socket.create_server(("127.0.0.1", 0))) as listener:
        server = http_server(app, listener, settings)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(scope="package", autouse=True)
def cheap_hashes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(accounts, "SCRYPT_COST", (16, 1, 1))
        yield


@pytest.fixture(scope="session")
def demo_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("console") / "demo.db"
    with Store.open(f"sqlite:///{path}") as store:
        import_file(store, DEMO)
    return path.read_bytes()


@pytest.fixture
def settings(tmp_path, demo_database):
    (tmp_path / "demo.db").write_bytes(demo_database)
    return Settings(
        db=f"sqlite:///{tmp_path}/demo.db",
        voice="espeak",
        calls={"keep_audio": True},
        console={"accounts_file": tmp_path / "accounts.json"},
    )


@pytest.fixture
def desk():
    return StillServer()


@pytest.fixture
def site(settings, desk):
    with Site(settings, desk) as site:
        site.accounts.set_password("admin", PASSWORD)
        yield site


@pytest.fixture
def app(site):
    return build_app(site)


@pytest.fixture
def stranger(app):
    return TestClient(app, follow_redirects=False)


@pytest.fixture
def api(app, site):
    return TestClient(
        app, headers={"Authorization": f"Bearer {site.accounts.new_token('robot', 'administrator')}"}
    )


@pytest.fixture
def signed_in(app, site):
    """Makes an account and its browser. `submit` posts a form as a page does."""

    def browser(name, role=None, audio=None):
        site.accounts.set_password(name, PASSWORD, role, audio)
        client = TestClient(app)
        first = client.post("/login", data={"name": name, "password": PASSWORD})
        client.csrf = re.search(r'name="csrf" content="(.*?)"', first.text)[1]
        client.submit = lambda path, files=None, **fields: client.post(
            path, data={"csrf": client.csrf, **fields}, files=files
        )
        return client

    return browser


@pytest.fixture
def admin(signed_in):
    return signed_in("admin")


@pytest.fixture(scope="package")
def browser(tmp_path_factory):
    """Its microphone hears faint tones, which say that audio gets through but are no name."""
    sound = tmp_path_factory.mktemp("microphone") / "tones.wav"
    soundfile.write(sound, np.tile(tones("5"), 10) / 50, 8000)
    fakes = ("--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream")
    with chromium(*fakes, f"--use-file-for-fake-audio-capture={sound}") as started:
        yield started


@pytest.fixture
def user(browser, app, settings):
    """An administrator who has signed in, in Chromium."""
    with served(app, settings.console) as port:
        try:
            resize(browser, 1280, 800)
            user = User(browser, f"http://127.0.0.1:{port}").open("/")
            user.reach("name").type("admin", Keys.TAB, PASSWORD, Keys.ENTER).sees("Answering")
            yield user
            assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
        finally:
            browser.get("about:blank")
            browser.get_log("browser")


@pytest.fixture
def wav():
    def tone(seconds=1.0, rate=8000):
        file = io.BytesIO()
        soundfile.write(file, 0.3 * np.sin(np.arange(round(seconds * rate)) / 3), rate, format="WAV")
        return file.getvalue()

    return tone


@pytest.fixture
def add_call(site, wav):
    """By default, a caller who said and spelled Meyer and got Anna Meyer."""

    def add(audio=None, **changes):
        candidates = (Candidate("Anna Meyer", 0.91, 1), Candidate("Jon Maier", 0.07, 2))
        turn = TurnRecord(1.0, "Who?", "Meyer", "both", 0.4, candidates, "connecting", "it is sure", 0.6)
        call = CallRecord(
            "a@pbx", "5550100", datetime.now(UTC), "transfer", 9, (turn,), 1, "Anna Meyer", "2001"
        )
        return site.calls.add(replace(call, **changes), {0: wav()} if audio is None else audio)

    return add
