"""A real Asterisk on loopback, set up by the recipe in the manual, with a site's telephones behind it.

The site has the extensions 2000 to 5999, the numbers 100, 199 and 911, and a mailbox for 4711, dialled as
*4711. Other numbers do not exist.
"""

import re
import tempfile
import tomllib
from pathlib import Path

import soundfile

from .certificates import Authority
from .network import eventually, missing, stop
from .sound import tone
from .telephones import HOST, Telephones

ROOT = Path(__file__).resolve().parents[2]
START = ROOT.parent / "shared/asterisk/start"
MANUAL = ROOT / "docs/pbx.md"
MAILBOX_PITCH = 1500  # Hz: what stands for the mailbox's greeting
RTP_PORTS = range(6000, 6600)  # below the rig's, namedial's and the ephemeral ones

_SITE = {
    "pjsip.conf": """
[site-udp]
type=transport
protocol=udp
bind=127.0.0.1:{port}

[phones]
type=endpoint
context=internal
aors=phones
disallow=all
allow=ulaw
direct_media=no
trust_id_inbound=yes
send_pai=yes

[phones]
type=aor
contact=sip:{host}:{phones}

[phones]
type=identify
endpoint=phones
match={host}
""",
    "extensions.conf": """
[internal]
exten => _[2-5]XXX,1,Dial(PJSIP/${{EXTEN}}@phones)
exten => _26XX,1,Dial(PJSIP/${{EXTEN}}@phones)
 same => n,Hangup()  ; passes the cause on. Without it, Asterisk reports a phone that declines as congestion.
exten => 100,1,Dial(PJSIP/100@phones)
exten => 199,1,Dial(PJSIP/199@phones)
exten => 911,1,Dial(PJSIP/911@phones)
""",
    "voicemail.conf": "[general]\nformat=wav\n[default]\n4711 => 1234,Mailbox\n",
    "modules.conf": "[modules]\nautoload=yes\n",
    "rtp.conf": f"[general]\nrtpstart={RTP_PORTS.start}\nrtpend={RTP_PORTS.stop}\n",
}


def recipe(*headings, page=MANUAL):
    """The files in the blocks under those headings. A block's first line names its file."""
    files = {}
    for heading in headings:
        section = re.search(rf"^#+ {heading}\n(.*?)(?=^##|\Z)", page.read_text(), re.M | re.S)[1]
        for name, text in re.findall(r"^```\w+\n[;#] (\S+)\n(.*?)^```", section, re.M | re.S):
            files[name] = text
    return files


class Asterisk:
    """`transport` is "udp", or "tls" with SRTP. `endpoint` holds more lines for namedial's endpoint.

    Make it first, start namedial with `sip` as its [sip] settings, and then enter it: a PBX that finds
    namedial down keeps calls from it until it next asks.
    """

    _unpacked = None  # by the first to start

    def __init__(self, network, folder, transport="udp", endpoint=""):
        if not START.exists():
            missing("../shared/asterisk")
        self._network, self.folder = network, Path(tempfile.mkdtemp(dir=folder))
        self.transport, self.port, own = transport, network.port(), network.port()
        self.phones = Telephones(network, self.port)
        secure = transport == "tls"
        here = {"192.0.2.21:5060": f"127.0.0.1:{own}", "192.0.2.21:5061": f"127.0.0.1:{own + 1}"}
        here |= {"0.0.0.0:5061": f"127.0.0.1:{self.port + 1}", "192.0.2.21": "127.0.0.1"}
        here |= {"192.0.2.10": "127.0.0.1"} | (self._certificates() if secure else {})
        files = recipe("Asterisk", *["Asterisk over TLS"] * secure)
        for old, new in here.items():
            files = {name: text.replace(old, new) for name, text in files.items()}
        self.sip = tomllib.loads(files.pop("namedial.toml"))["sip"] | {"port": own}
        if secure:
            self.sip["tls"]["port"] = own + 1
        # The toy server's services, such as "to-2002", are dialled like 411, but wait for a busy machine.
        dials = re.search(r"\[internal\].*?\n\n", files["extensions.conf"], re.S)[0]
        dials = re.sub(r"411@namedial,\d+", "${EXTEN}@namedial,90", dials).replace("411,", "_[a-z].,")
        files["extensions.conf"] += "\n" + dials
        files["pjsip.conf"] += f"\n[namedial](+type=endpoint)\n{endpoint}\n"
        (self.folder / "etc").mkdir()
        for name, text in _SITE.items():
            site = text.format(port=self.port, host=HOST, phones=self.phones.port)
            (self.folder / "etc" / name).write_text(site + files.get(name, ""))

    def _certificates(self):
        """Asterisk's is for its name alone, as real ones are."""
        self.authority = Authority(self.folder / "authority")
        pbx, ours = self.authority.issue("pbx", "DNS:pbx.example.org"), self.authority.issue("namedial")
        return {
            "/etc/asterisk/keys/pbx.pem": pbx,
            "/etc/asterisk/keys/pbx.key": pbx,
            "/etc/asterisk/keys/ca.pem": self.authority.file,
            '"sip.pem"': f'"{ours}"',
            '"sip.key"': f'"{ours}"',
            '"ca.pem"': f'"{self.authority.file}"',
        }

    @property
    def log(self):
        """Its standard output is buffered, and so holds little but the reason why it did not start."""
        files = (self.folder / "log", self.folder / "state/full")
        return "".join(file.read_text(errors="replace") for file in files if file.exists())

    def command(self, text):
        """What its console answers, such as to "core show channels"."""
        folder = self.folder / "asterisk"
        program = ["env", f"LD_LIBRARY_PATH={folder}/lib", folder / "sbin/asterisk"]
        return self._network.run([*program, "-C", self.folder / "etc/asterisk.conf", "-rx", text]).stdout

    def channels(self):
        return int(re.search(r"(\d+) active channel", self.command("core show channels count"))[1])

    def __enter__(self):
        if Asterisk._unpacked:
            (self.folder / "asterisk").symlink_to(Asterisk._unpacked)
        with (self.folder / "log").open("w") as log:
            self.process = self._network.start([START, self.folder], stdout=log, stderr=log)
        eventually(
            lambda: self.process.poll() is not None or "Asterisk Ready" in self.log, "Asterisk's start"
        )
        if "error while loading shared libraries" in self.log:
            missing("the libraries in ../shared/asterisk/README.md")
        assert self.process.poll() is None, self.log
        Asterisk._unpacked = (self.folder / "asterisk").resolve()
        sounds = self.folder / "asterisk/var/lib/asterisk/sounds/en"
        (sounds / "digits").mkdir(parents=True, exist_ok=True)
        for name in ("vm-theperson", "vm-isunavail", "vm-intro", "beep", *(f"digits/{n}" for n in "147")):
            soundfile.write(sounds / f"{name}.wav", tone(MAILBOX_PITCH, 0.1), 8000, "PCM_16")
        return self

    def reaches_namedial(self):
        """Wait until it has had an answer to its OPTIONS."""
        self.command("pjsip qualify namedial")
        eventually(
            lambda: re.search(r"namedial/\S+ +\w+ +Avail", self.command("pjsip show contacts")), "Avail"
        )
        return self

    def __exit__(self, *_):
        stop(self.process)
        self.phones.close()
        print(self.log.partition("Asterisk Ready")[2])
