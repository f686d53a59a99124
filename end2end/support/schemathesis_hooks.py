"""Aims Schemathesis's requests at things that exist, and keeps the server's own calls on loopback."""

import json
import os
import random
from typing import Any

import schemathesis

KNOWN: dict[str, str] = json.loads(os.environ["KNOWN_VALUES"])
CALLED_URLS = {"issuer", "metadata", "url", "authorization_url", "token_url", "userinfo_url", "jwks_url"}
chance = random.Random(os.environ["TEST_SEED"])


def adjust(fields: Any) -> None:
    if not isinstance(fields, dict):
        return
    for name, value in fields.items():
        if name in CALLED_URLS and isinstance(value, str) and ":" in value:
            fields[name] = ("smtp" if name == "url" else "http") + "://127.0.0.1:9"
        elif name in KNOWN and chance.random() < 0.8:
            fields[name] = KNOWN[name]


@schemathesis.hook
def before_call(_context: Any, case: Any, _options: Any) -> None:
    for fields in (case.path_parameters, case.query, case.body):
        adjust(fields)
