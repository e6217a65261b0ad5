"""An authority of our own, and the good and bad certificates that it issues."""

import ssl
import subprocess

from .network import program

_CONFIG = """
[ca]
default_ca = ours
[ours]
database = index
serial = serial
new_certs_dir = .
default_md = sha256
policy = any
copy_extensions = copy
unique_subject = no
[any]
commonName = supplied
"""
_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes")


class Authority:
    def __init__(self, folder):
        self._folder = folder
        folder.mkdir(exist_ok=True)
        for name, text in (("config", _CONFIG), ("index", ""), ("serial", "01\n")):
            (folder / name).write_text(text)
        self._run("req", "-x509", *_KEY, "-keyout", "ca.key", "-out", "ca.pem", "-subj", f"/CN={folder.name}")
        self.file = str(folder / "ca.pem")

    def _run(self, *arguments):
        subprocess.run([program("openssl"), *arguments], cwd=self._folder, check=True, capture_output=True)

    def issue(self, name, hosts="DNS:localhost,IP:127.0.0.1", expired=False, days=30, usage=None):
        """One file with the certificate and its key."""
        subject = ("-subj", f"/CN={name}", "-addext", f"subjectAltName={hosts}")
        subject += ("-addext", f"extendedKeyUsage={usage}") if usage else ()
        self._run("req", *_KEY, "-keyout", "key", "-out", "request", *subject)
        past = ("-startdate", "20200101000000Z", "-enddate", "20200201000000Z")
        signer = ("-config", "config", "-cert", "ca.pem", "-keyfile", "ca.key", "-batch", "-notext")
        self._run(
            "ca", *signer, "-in", "request", "-out", "issued", *(past if expired else ("-days", str(days)))
        )
        path = self._folder / f"{name}.pem"
        path.write_text((self._folder / "issued").read_text() + (self._folder / "key").read_text())
        return str(path)

    def server(self, certificate):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        return context

    def client(self, certificate=None):
        context = ssl.create_default_context(cafile=self.file)
        if certificate:
            context.load_cert_chain(certificate)
        return context
