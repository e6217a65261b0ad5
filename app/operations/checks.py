"""The doctor's checks of what a server needs before it starts."""

import shutil
import time
from typing import Literal, NamedTuple

from namedial.app.console.access.accounts import Accounts
from namedial.app.engine.models import transcriber_state
from namedial.app.file_import import directory_in_use
from namedial.app.settings.site import Settings
from namedial.db.database import default_path
from namedial.db.listings.store import Store
from namedial.recognizer.audio import read_audio
from namedial.recognizer.cache_folder import cache_folder
from namedial.recognizer.hub import model_folder
from namedial.recognizer.transcript.store import FILES
from namedial.telephony.voice.speaker import ESPEAK, Voice

LOW_DISK_BYTES = 1 << 30


class Diagnosis(NamedTuple):
    verdict: Literal["ok", "warning", "fault", "skipped"]
    text: str  # what was found and, unless all is well, what to do


def age(moment: float) -> str:
    seconds = max(time.time() - moment, 0)
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def check_settings(settings: Settings) -> Diagnosis:
    for recording in settings.all_recordings().values():
        read_audio(recording)
    sip = settings.sip
    if sip.account and sip.account.extension and not sip.account.secret():
        return Diagnosis("warning", "The SIP account has no password. Set sip.account.password_file.")
    if not (sip.bind.is_loopback or sip.allowed_sources or sip.account):
        return Diagnosis(
            "warning", "Only this machine may call. Put the PBX's address into sip.allowed_sources."
        )
    if settings.routes.operator is None:
        return Diagnosis("warning", "Callers who fail cannot reach a person. Set routes.operator.")
    return Diagnosis("ok", f"Callers who fail go to {settings.routes.operator}.")


def check_database(settings: Settings) -> Diagnosis:
    with Store.open(settings.db, create=False) as store:
        with store.writing():
            pass
        if settings.directory:
            listings, own_store = directory_in_use(store, settings.directory)
            place = f"{store.label}, with {settings.directory}" if own_store else settings.directory
            return Diagnosis("ok", f"{len(listings):,} listings in {place}.")
        if not store.count():
            advice = "namedial sync" if settings.ldap else "namedial import FILE"
            return Diagnosis("fault", f"{store.label} has no listings. Load some with `{advice}`.")
        return Diagnosis("ok", f"{store.count():,} listings in {store.label}.")


def check_disk(_: Settings) -> Diagnosis:
    folders = (default_path().parent, cache_folder())
    present = [next(each for each in (path, *path.absolute().parents) if each.exists()) for path in folders]
    free, folder = min((shutil.disk_usage(each).free, each) for each in present)
    if free < LOW_DISK_BYTES:
        return Diagnosis("warning", f"Only {free >> 20:,} MiB are free in {folder}. Make room there.")
    return Diagnosis("ok", f"{free >> 30:,} GiB are free in {folder}.")


def check_voice(settings: Settings) -> Diagnosis:
    voice = Voice.load(settings.language, settings.voice)
    if not voice.say("Anna Meyer").any():
        return Diagnosis("fault", f"{voice.name} makes no sound. Set `voice` to another.")
    if voice.name == ESPEAK != settings.voice:
        return Diagnosis(
            "warning",
            "The natural voice cannot be fetched, so espeak-ng speaks. "
            "Allow huggingface.co once, or copy a Piper voice here and set `voice` to its file.",
        )
    return Diagnosis("ok", f"{voice.name} speaks.")


def check_transcriber(settings: Settings) -> Diagnosis:
    """A folder that lacks the model's files is a fault, as the server would not start."""
    model, state = settings.transcriber, transcriber_state(settings)
    if state == "off":
        return Diagnosis("skipped", "It is off, so a caller's own words lead to the operator.")
    if state == "ready":
        return Diagnosis("ok", f"{model} is ready.")
    model_folder(model, FILES, fetch=False)
    return Diagnosis(
        "warning",
        f"{model} is missing, so a caller's own words lead to the operator. "
        "Run `namedial fetch`, or copy the model here and set `transcriber` to its folder.",
    )


def check_accounts(settings: Settings) -> Diagnosis:
    if settings.console.port is None:
        return Diagnosis("skipped", "There is no console. Set console.port for one.")
    accounts = Accounts(settings.console.accounts_path)
    if not any(account.kind == "password" for account in accounts.all()):
        return Diagnosis("warning", "No one can sign in to the console. Run `namedial account add NAME`.")
    return Diagnosis("ok", f"{', '.join(account.name for account in accounts.all())} in {accounts.path}.")
