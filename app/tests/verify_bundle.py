"""Verifies a bundle as docs/formats.md describes it: verify_bundle.py BUNDLE PUBLIC_KEY"""

import base64
import gzip
import json
import struct
import sys
from datetime import datetime, timedelta, timezone
from hashlib import sha256
from uuid import UUID

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey


def micros(text):
    moment = datetime.fromisoformat(text.replace("Z", "+00:00"))
    return (moment - datetime(1970, 1, 1, tzinfo=timezone.utc)) // timedelta(microseconds=1)


def require(holds, what):
    if not holds:
        sys.exit(f"not intact: {what}")


def hash_of(event, previous):
    texts = [event[name].encode() for name in ("stream", "type", "data", "metadata")]
    content = UUID(event["tenant_id"]).bytes + struct.pack(">ii", event["version"], event["schema_version"])
    digest = sha256(content + b"".join(struct.pack(">I", len(text)) + text for text in texts)).digest()
    return sha256(previous + struct.pack(">qq", event["tenant_seq"], micros(event["recorded_at"])) + digest).digest()


def verify(lines, public_key):
    header = next(lines)
    require((header["format"], header["version"]) == ("bitacora-bundle", 1), "format")
    signed = header["checkpoint"]
    numbers = struct.pack(">qqq", signed["tenant_seq"], signed["position"], micros(signed["signed_at"]))
    message = b"bitacora checkpoint 1\n" + UUID(signed["tenant_id"]).bytes + numbers + bytes.fromhex(signed["hash"])
    Ed25519PublicKey.from_public_bytes(public_key).verify(bytes.fromhex(signed["signature"]), message)

    count, chain, position, time, blobs = 0, bytes(32), 0, 0, set()
    for line in lines:
        if "blob" in line:
            blobs.add(sha256(base64.b64decode(line["blob"])).hexdigest())
            continue
        event, count = line["event"], count + 1
        chain = hash_of(event, chain)
        require((event["tenant_id"], event["tenant_seq"]) == (signed["tenant_id"], count), f"event {count} is missing")
        require(event["hash"] == chain.hex(), f"the hash of event {count}")
        require(event["position"] > position and micros(event["recorded_at"]) >= time, f"the order of event {count}")
        require(blobs.issuperset(json.loads(event["metadata"]).get("blobs", [])), f"a blob of event {count}")
        position, time, blobs = event["position"], micros(event["recorded_at"]), set()
    require((count, chain.hex()) == (signed["tenant_seq"], signed["hash"]), "the end")
    return count


if __name__ == "__main__":
    with gzip.open(sys.argv[1]) as bundle:
        print(verify(map(json.loads, bundle), bytes.fromhex(sys.argv[2])))
