"""Against a real slapd on loopback."""

import socket
import socketserver
import ssl
import subprocess
import threading
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import ldap3
import pytest

from namedial.db.errors import DirectoryError
from namedial.db.importing import sync as syncing
from namedial.db.importing.harm import NeedsForce
from namedial.db.importing.ldap_settings import PASSWORD_VARIABLE, LdapSettings
from namedial.db.importing.questions import NeedsAnswer, answers_of
from namedial.db.importing.readers import ldap_entry
from namedial.db.importing.sync import RETRY_SECONDS, keep_in_step, staleness, sync
from namedial.db.listings.store import Store

from ..rig.network import program

BASE = "dc=example,dc=com"
CROWD = 1100  # more than two pages, and more than the server gives unpaged

CONFIGURATION = """
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
attributetype ( 1.2.840.113556.1.4.8 NAME 'userAccountControl' SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
objectclass ( 1.2.840.113556.1.5.9 NAME 'user' SUP top AUXILIARY )
objectclass ( 1.2.840.113556.1.5.15 NAME 'contact' SUP top AUXILIARY )
modulepath /usr/lib/ldap
moduleload back_mdb
TLSCertificateFile {folder}/server.pem
TLSCertificateKeyFile {folder}/server.key
database mdb
dbnosync
suffix "{base}"
rootdn "cn=admin,{base}"
rootpw sesame
directory {folder}
limits dn.exact="cn=reader,{base}" size.soft=500 size.hard=500 size.prtotal=unlimited
limits * size=2
"""


def entries():
    yield f"dn: {BASE}\nobjectClass: domain\ndc: example"
    yield f"dn: cn=reader,{BASE}\nobjectClass: person\ncn: reader\nsn: reader\nuserPassword: sésame"
    for unit in ("staff", "crowd", "empty", "forest"):
        yield f"dn: ou={unit},{BASE}\nobjectClass: organizationalUnit\nou: {unit}"
    person = "dn: cn={0},ou={1},{2}\nobjectClass: inetOrgPerson\nobjectClass: extensibleObject\ncn: {0}\n{3}"
    for name, rest in (
        ("a", "sn: Müller\ngivenName: Jörg\ntelephoneNumber: 0201\npager: 77\nou: Legal\nl: Köln"),
        ("b", "sn: Wu\ngivenName: Mei\nmobile: +49 171 1\nuserAccountControl: 514"),
        ("c", "sn: Li\ngivenName: Bo\nuserAccountControl: 512"),
    ):
        yield person.format(name, "staff", BASE, rest)
    for name, kind, rest in (
        ("a", "user", "sn: Müller\ngivenName: Jörg\nuserAccountControl: 514"),
        ("b", "user", "sn: Okafor\nuserAccountControl: 512"),
        ("c", "contact", "sn: Rossi\ntelephoneNumber: 555"),
    ):
        yield person.format(name, "forest", BASE, rest).replace("\ncn:", f"\nobjectClass: {kind}\ncn:")
    for name, target in (("child", "DC=child"), ("zones", "DC=DomainDnsZones")):
        classes = "objectClass: referral\nobjectClass: extensibleObject"
        yield f"dn: ou={name},ou=staff,{BASE}\n{classes}\nou: {name}\nref: ldap://dc.invalid/{target},{BASE}"
    for at in range(CROWD):
        yield person.format(at, "crowd", BASE, f"sn: Ng\ntelephoneNumber: {at}")


@pytest.fixture(scope="module")
def slapd(tmp_path_factory):
    """Settings for the server, with changes. `plain=True` asks for its ldap:// port."""
    server, folder = program("slapd"), tmp_path_factory.mktemp("slapd")
    if not Path("/etc/ldap/schema").is_dir():
        pytest.skip("needs Debian's slapd")
    certify(folder, "root")
    certify(folder, "issuing", by="root")
    certify(folder, "server", "-addext", "subjectAltName=IP:127.0.0.1", by="issuing")
    (folder / "slapd.conf").write_text(CONFIGURATION.format(folder=folder, base=BASE))
    start = [server, "-f", folder / "slapd.conf"]
    subprocess.run(
        [server, "-T", "add", "-q", *start[1:]], input="\n\n".join(entries()).encode() + b"\n", check=True
    )
    ports = free_port(), free_port()
    urls = f"ldaps://127.0.0.1:{ports[0]}", f"ldap://127.0.0.1:{ports[1]}"
    usual = {
        "base": f"ou=staff,{BASE}",
        "user": f"cn=reader,{BASE}",
        "password": "sésame",
        "ca_file": folder / "issuing.pem",
    }
    with subprocess.Popen([*start, "-d", "0", "-h", " ".join(urls)]) as process:
        try:
            wait_for(ports[1], process)
            yield lambda plain=False, **changes: LdapSettings(**{"url": urls[plain]} | usual | changes)
        finally:
            process.terminate()


def certify(folder, name, *more, by=None):
    signer = ["-CA", f"{by}.pem", "-CAkey", f"{by}.key"] if by else []
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
    request = [program("openssl"), "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.pem"]
    subprocess.run([*request, *signer, *more], check=True, capture_output=True, cwd=folder)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(port, process):
    for _ in range(1200):
        with socket.socket() as probe:
            if not probe.connect_ex(("127.0.0.1", port)):
                return
        assert process.poll() is None, "slapd did not start"
        time.sleep(0.05)


@pytest.fixture
def scratch():
    with Store.open("sqlite://") as store:
        yield store


@pytest.mark.parametrize("plain", [False, True], ids=["ldaps", "starttls"])
def test_people_are_synced_and_disabled_accounts_hidden(store, slapd, plain):
    sync(store, slapd(plain))
    assert sorted(each[:6] for each in store.listings()) == [
        ("Li", "Bo", None, "", "", False),
        ("Müller", "Jörg", "0201", "Legal", "Köln", False),
        ("Wu", "Mei", "+491711", "", "", True),
    ]


def test_a_child_domain_is_reported_and_further_numbers_are_labelled(scratch, slapd):
    report = sync(scratch, slapd())
    assert ("dc=child" in report.remarks[0].text, "DnsZones" in report.remarks[0].text) == (True, False)
    assert [each.numbers for each in report.added if each.numbers] == [(("pager", "77"),)]


def test_an_account_whose_expiry_is_not_shown_is_asked_about_and_a_contact_left_out(scratch, slapd):
    forest = slapd(base=f"ou=forest,{BASE}")
    with pytest.raises(NeedsAnswer, match=r"accountExpires is not shown.*cn=b,"):
        sync(scratch, forest)
    sync(scratch, forest, answers=answers_of([], ["no accountExpires"]))
    assert sync(scratch, forest).unchanged == 2
    assert {each.surname: each.hidden for each in scratch.listings()} == {"Müller": True, "Okafor": False}


@pytest.mark.parametrize(
    ("before", "after", "refusal"), [("(sn=M*)", "(sn=*)", NeedsAnswer), ("(sn=*)", "(sn=M*)", NeedsForce)]
)
def test_a_refused_sync_still_hides_those_who_were_disabled(
    scratch, slapd, monkeypatch, before, after, refusal
):
    forest = f"ou=forest,{BASE}"
    with monkeypatch.context() as patch:
        patch.setattr(ldap_entry, "is_disabled", lambda flags: False)
        sync(scratch, slapd(base=forest, filter=before), answers=answers_of([], ["all"]))
    with scratch.writing() as connection:
        connection.exec_driver_sql("UPDATE sources SET read_options = ''")
    listed = list(scratch.listings())
    with pytest.raises(refusal, match="except that 1 who were disabled"):
        sync(scratch, slapd(base=forest, filter=after))
    assert list(scratch.listings()) == [each._replace(hidden=each.surname == "Müller") for each in listed]
    assert not any(each.hidden for each in listed)


def test_further_hiding_attributes_add_to_the_built_in_ones(scratch, slapd, monkeypatch):
    monkeypatch.setitem(ldap_entry.ATTRIBUTES, "hidden", ("pager",))  # slapd has none of the real ones
    sync(scratch, slapd(attributes={"hidden": "description"}))
    assert {each.surname for each in scratch.listings() if each.hidden} == {"Müller", "Wu"}


def test_the_authority_may_be_in_der_and_a_file_without_one_is_refused(scratch, slapd, tmp_path):
    (tmp_path / "ca.cer").write_bytes(ssl.PEM_cert_to_DER_cert(slapd().ca_file.read_text()))
    assert len(sync(scratch, slapd(ca_file=tmp_path / "ca.cer")).added) == 3
    for content in (b"", b"not one"):
        (tmp_path / "ca.cer").write_bytes(content)
        with pytest.raises(DirectoryError, match="no certificate"):
            sync(scratch, slapd(ca_file=tmp_path / "ca.cer"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_password_file_may_start_with_a_byte_order_mark(scratch, slapd, tmp_path, encoding):
    (tmp_path / "password").write_bytes("sésame\r\n".encode(encoding))
    assert len(sync(scratch, slapd(password=None, password_file=tmp_path / "password")).added) == 3


@pytest.fixture
def refusing():
    """Settings for a server that refuses every login as Active Directory does, and the logins that it saw."""
    reason = b"80090308: LdapErr: DSID-0C09044E, comment: AcceptSecurityContext error, data 775, v4563\0"
    result = b"\x0a\x01\x31\x04\x00\x04" + bytes([len(reason)]) + reason
    logins = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            logins.append(request := self.request.recv(1000))
            body = (
                request[2 : 4 + request[3]] + b"\x61" + bytes([len(result)]) + result
            )  # with its message id
            self.request.sendall(b"\x30" + bytes([len(body)]) + body)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        url = f"ldap://127.0.0.1:{server.server_address[1]}"
        yield lambda word: LdapSettings(url=url, base=BASE, tls=False, user="a@b", password=word), logins
        server.shutdown()


def test_a_refused_login_gives_the_servers_reason_and_is_not_repeated(store, refusing, monkeypatch):
    settings, logins = refusing
    with pytest.raises(DirectoryError, match=r"data 775, v4563\).*locked out"):
        sync(store, settings("wrong"))
    for _ in range(5):
        keep_in_step(store, settings("wrong"), OneRound())
    assert len(logins) == 1
    keep_in_step(store, settings("another"), OneRound())
    with pytest.raises(DirectoryError):
        sync(store, settings("another"), retry_login=True)
    monkeypatch.setattr(syncing, "LOGIN_RETRY_SECONDS", 0)
    keep_in_step(store, settings("another"), OneRound())
    assert len(logins) == 4


def test_all_pages_are_fetched(scratch, slapd):
    assert len(sync(scratch, slapd(base=f"ou=crowd,{BASE}")).added) == CROWD


def test_attributes_and_the_password_may_come_from_elsewhere(scratch, slapd, tmp_path, monkeypatch):
    (tmp_path / "password").write_text("sésame\n", encoding="utf-8")
    sync(scratch, slapd(password=None, password_file=tmp_path / "password", attributes={"number": "pager"}))
    assert {each.number for each in scratch.listings()} == {"77", None}
    monkeypatch.setenv(PASSWORD_VARIABLE, "sésame")
    assert len(sync(scratch, slapd(password=None)).changed) == 2


def test_a_change_on_the_server_keeps_the_id_and_the_edits(scratch, slapd):
    settings = slapd(base=f"ou=crowd,{BASE}", filter="(cn=7)")
    sync(scratch, settings)
    edited = scratch.edit(1, hidden=True)
    with ldap3.Connection(slapd(plain=True).url, f"cn=admin,{BASE}", "sesame") as admin:
        admin.modify(f"cn=7,ou=crowd,{BASE}", {"telephoneNumber": [(ldap3.MODIFY_REPLACE, ["9007"])]})
    sync(scratch, settings)
    assert list(scratch.listings()) == [edited._replace(number="9007")]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ca_file": None}, "certificate"),
        ({"ca_file": None, "plain": True}, "certificate"),
        ({"ca_file": "/nonexistent"}, "ca_file"),
        ({"password": "wrong"}, "invalidCredentials"),
        ({"password": None}, "no password"),
        ({"user": ""}, "sizeLimitExceeded"),
        ({"base": f"ou=typo,{BASE}"}, "noSuchObject"),
        ({"base": f"ou=empty,{BASE}"}, "empty"),
        ({"filter": "(sn=Li"}, "filter"),
        ({"filter": "(sn=Li)"}, "more than a fifth"),
    ],
)
def test_a_failed_partial_or_empty_answer_changes_nothing(scratch, slapd, changes, cause):
    sync(scratch, slapd())
    before = scratch.snapshot()
    with pytest.raises(DirectoryError, match=cause):
        sync(scratch, slapd(**changes), force=cause != "more than a fifth")
    assert scratch.snapshot() == before
    assert cause in scratch.sources()[0].failure


def test_a_certificate_for_another_name_is_refused(scratch, slapd):
    with pytest.raises(DirectoryError, match="mismatch"):
        sync(scratch, slapd(url=slapd().url.replace("127.0.0.1", "localhost")))


@pytest.mark.parametrize("scheme", ["ldap", "ldaps"])
def test_a_server_that_never_answers_is_given_up(scratch, scheme):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(DirectoryError, match="Nothing was changed"):
            sync(scratch, LdapSettings(url=url, base=BASE, timeout_seconds=1))


def test_old_data_is_stale(scratch, slapd):
    assert "never" in staleness(scratch, slapd())
    sync(scratch, slapd())
    assert staleness(scratch, slapd()) is None
    assert "25 hours ago" in staleness(scratch, slapd(), datetime.now(UTC) + timedelta(hours=25))


class OneRound:
    """A stop event that notes how long it was asked to wait, and is set from then on."""

    waited = None

    def is_set(self):
        return self.waited is not None

    def wait(self, seconds):
        self.waited = seconds


def test_the_schedule_retries_warns_and_does_not_repeat_a_fresh_sync(scratch, slapd, caplog):
    def wait_after(settings):
        keep_in_step(scratch, settings, stop := OneRound())
        return stop.waited

    assert wait_after(slapd(password="wrong")) == RETRY_SECONDS
    assert "never been synced" in caplog.text
    assert (wait_after(slapd()), scratch.count()) == (3600, 3)
    caplog.clear()
    assert RETRY_SECONDS < wait_after(slapd(password="wrong")) < 3600
    assert not caplog.text
