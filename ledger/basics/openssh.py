"""OpenSSH's public keys and signatures, as `ssh-keygen -Y sign` writes and `ssh-keygen -Y verify` reads them.

The `cryptography` package does the arithmetic and reads the keys. This module adds the envelope, which is
OpenSSH's format SSHSIG. A signature names its namespace, so one made for one purpose serves no other.
"""

import base64
import hashlib
import textwrap

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa
from cryptography.hazmat.primitives.asymmetric.utils import decode_dss_signature, encode_dss_signature

PrivateKey = ed25519.Ed25519PrivateKey | ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
PublicKey = ed25519.Ed25519PublicKey | ec.EllipticCurvePublicKey | rsa.RSAPublicKey

LEAST_RSA_BITS = 2048
# For each type of key: the algorithm of its signatures, and the hash that the algorithm uses.
_ALGORITHMS: dict[str, tuple[str, hashes.HashAlgorithm]] = {
    "ssh-ed25519": ("ssh-ed25519", hashes.SHA512()),
    "ecdsa-sha2-nistp256": ("ecdsa-sha2-nistp256", hashes.SHA256()),
    "ecdsa-sha2-nistp384": ("ecdsa-sha2-nistp384", hashes.SHA384()),
    "ecdsa-sha2-nistp521": ("ecdsa-sha2-nistp521", hashes.SHA512()),
    "ssh-rsa": ("rsa-sha2-512", hashes.SHA512()),
}
_MAGIC, _VERSION, _MESSAGE_HASH = b"SSHSIG", (1).to_bytes(4), "sha512"
_BEGIN, _END = "-----BEGIN SSH SIGNATURE-----", "-----END SSH SIGNATURE-----"


def public_key(line: str) -> str:
    """The line of a .pub file without its comment. Raises ValueError unless its key can sign here."""
    words = line.split()
    if "PRIVATE KEY" in line:
        raise ValueError("this is a private key, which must stay secret: give the line of its .pub file")
    if len(words) < 2 or words[0] not in _ALGORITHMS:
        raise ValueError(f"it must be the line of a .pub file, starting with {' or '.join(_ALGORITHMS)}")
    key = _loaded(" ".join(words[:2]))
    if isinstance(key, rsa.RSAPublicKey) and key.key_size < LEAST_RSA_BITS:
        raise ValueError(f"an RSA key needs at least {LEAST_RSA_BITS} bits, and this has {key.key_size}")
    return line_of(key)


def line_of(key: PublicKey) -> str:
    return key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode()


def fingerprint(line: str) -> str:
    """As `ssh-keygen -l` prints it."""
    return "SHA256:" + base64.b64encode(hashlib.sha256(_blob(line)).digest()).decode().rstrip("=")


def sign(key: PrivateKey, namespace: str, message: bytes) -> str:
    """The text of a .sig file."""
    line, signed = line_of(key.public_key()), _signed_data(namespace, message)
    algorithm, digest = _ALGORITHMS[line.split()[0]]
    if isinstance(key, rsa.RSAPrivateKey):
        raw = key.sign(signed, padding.PKCS1v15(), digest)
    elif isinstance(key, ec.EllipticCurvePrivateKey):
        raw = _strings(*map(_mpint, decode_dss_signature(key.sign(signed, ec.ECDSA(digest)))))
    else:
        raw = key.sign(signed)
    envelope = _heading(line, namespace) + _strings(_strings(algorithm.encode(), raw))
    return "\n".join([_BEGIN, *textwrap.wrap(base64.b64encode(envelope).decode(), 70), _END, ""])


def is_signed_by(line: str, signature: str, namespace: str, message: bytes) -> bool:
    """Whether the text of a .sig file is this public key's signature of the message."""
    (algorithm, digest), heading = _ALGORITHMS[line.split()[0]], _heading(line, namespace)
    key, signed = _loaded(line), _signed_data(namespace, message)
    try:
        envelope = base64.b64decode(signature.strip().removeprefix(_BEGIN).removesuffix(_END))
        (inner,) = _parsed(envelope[len(heading) :])
        named, raw = _parsed(inner)
        if not envelope.startswith(heading) or named != algorithm.encode():
            return False
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(raw, signed, padding.PKCS1v15(), digest)
        elif isinstance(key, ec.EllipticCurvePublicKey):
            r, s = map(int.from_bytes, _parsed(raw))
            key.verify(encode_dss_signature(r, s), signed, ec.ECDSA(digest))
        else:
            key.verify(raw, signed)
    except (ValueError, InvalidSignature):
        return False
    return True


def _loaded(line: str) -> PublicKey:
    try:
        key = serialization.load_ssh_public_key(line.encode())
    except (ValueError, UnsupportedAlgorithm, NotImplementedError):
        raise ValueError("the public key is damaged or cut short: copy the whole line again") from None
    assert isinstance(key, PublicKey)
    return key


def _blob(line: str) -> bytes:
    return base64.b64decode(line.split()[1])


def _heading(line: str, namespace: str) -> bytes:
    """All of the envelope that comes before the signature itself. The empty string is reserved."""
    return _MAGIC + _VERSION + _strings(_blob(line), namespace.encode(), b"", _MESSAGE_HASH.encode())


def _signed_data(namespace: str, message: bytes) -> bytes:
    digest = hashlib.new(_MESSAGE_HASH, message).digest()
    return _MAGIC + _strings(namespace.encode(), b"", _MESSAGE_HASH.encode(), digest)


def _strings(*values: bytes) -> bytes:
    """SSH writes each string after its length."""
    return b"".join(len(value).to_bytes(4) + value for value in values)


def _parsed(data: bytes) -> list[bytes]:
    values = []
    while data:
        end = 4 + int.from_bytes(data[:4])
        if end > len(data):
            raise ValueError("a string is cut short")
        values.append(data[4:end])
        data = data[end:]
    return values


def _mpint(number: int) -> bytes:
    """With room for the sign, which is clear."""
    return number.to_bytes(number.bit_length() // 8 + 1)
