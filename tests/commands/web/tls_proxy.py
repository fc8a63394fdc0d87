"""A proxy on loopback that ends TLS and passes the bytes on, as a firm's own proxy would."""

import datetime as dt
import selectors
import socket
import socketserver
import ssl
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from threading import Thread

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

LOOPBACK = "127.0.0.1"
SECONDS_IDLE = 60


def write_certificate(path):
    """A key and its own certificate, in one file."""
    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test proxy")])
    hour = dt.timedelta(hours=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - hour, now + hour)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(LOOPBACK))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(private + certificate.public_bytes(pem))


def _relay(outer, inner):
    with selectors.DefaultSelector() as waiting:
        waiting.register(outer, selectors.EVENT_READ, inner)
        waiting.register(inner, selectors.EVENT_READ, outer)
        while ready := waiting.select(SECONDS_IDLE):
            for source, _ in ready:
                # This is more than a record of TLS holds, so nothing stays behind in its buffer.
                if not (data := source.fileobj.recv(1 << 16)):
                    return
                source.data.sendall(data)


@contextmanager
def tls_proxy(certificate, upstream_port):
    """Gives its address."""
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate)

    class Connection(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                tls.wrap_socket(self.request, server_side=True) as outer,
                socket.create_connection((LOOPBACK, upstream_port)) as inner,
            ):
                _relay(outer, inner)

    with socketserver.ThreadingTCPServer((LOOPBACK, 0), Connection) as proxy:
        proxy.daemon_threads = True
        Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield f"https://{LOOPBACK}:{proxy.server_address[1]}"
        finally:
            proxy.shutdown()
