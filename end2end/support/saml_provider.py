"""A SAML identity provider made of pysaml2. Usage: saml_provider.py PORT FOLDER POSTERN_METADATA_URL

Its form lets a test choose how the response is signed and encrypted.
"""

import sys
from functools import partial
from pathlib import Path

import requests
from flask import Flask, Response, request
from saml2 import BINDING_HTTP_POST, BINDING_HTTP_REDIRECT, entity, sigver, xmldsig
from saml2.config import IdPConfig
from saml2.metadata import create_metadata_string
from saml2.saml import NAMEID_FORMAT_PERSISTENT, NameID
from saml2.server import Server

PORT, FOLDER, POSTERN_METADATA_URL = int(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]
ORIGIN = f"http://127.0.0.1:{PORT}"
CIPHERS = {
    "gcm": ("http://www.w3.org/2009/xmlenc11#aes128-gcm", "aes-128"),
    "cbc": ("http://www.w3.org/2001/04/xmlenc#aes256-cbc", "aes-256"),
}
FORM = """<!doctype html><title>pysaml2</title>
<form method="post"><label>Style <input name="style"></label><button>Log in</button></form>"""

app = Flask(__name__)


def configure(service_providers: list[str]) -> IdPConfig:
    endpoints = {"single_sign_on_service": [(f"{ORIGIN}/sso", BINDING_HTTP_REDIRECT)]}
    return IdPConfig().load(
        {
            "entityid": f"{ORIGIN}/metadata",
            "service": {"idp": {"endpoints": endpoints, "want_authn_requests_signed": True}},
            "key_file": str(FOLDER / "key.pem"),
            "cert_file": str(FOLDER / "cert.pem"),
            "metadata": {"inline": service_providers},
        }
    )


@app.get("/metadata")
def metadata() -> Response:
    return Response(create_metadata_string(None, config=configure([])), mimetype="application/xml")


@app.get("/favicon.ico")
def no_icon() -> Response:
    return Response(status=204)


@app.get("/sso")
def show_form() -> str:
    return FORM


@app.post("/sso")
def answer() -> str:
    server = Server(config=configure([requests.get(POSTERN_METADATA_URL, timeout=10).text]))
    style, query = request.form["style"].split(), request.args
    asked = server.parse_authn_request(
        query["SAMLRequest"],
        BINDING_HTTP_REDIRECT,
        relay_state=query["RelayState"],
        sigalg=query["SigAlg"],
        signature=query["Signature"],
    )
    cipher = next((CIPHERS[word] for word in style if word in CIPHERS), None)
    if cipher:
        # pysaml2 has no setting for the cipher, and would use 3DES.
        entity.pre_encryption_part = partial(sigver.pre_encryption_part, msg_enc=cipher[0])
        server.sec.encrypt_assertion = partial(server.sec.encrypt_assertion, key_type=cipher[1])
    arguments = server.response_args(asked.message, [BINDING_HTTP_POST])
    response = server.create_authn_response(
        {"mail": ["ana@acme.example"], "givenName": ["Ana"], "sn": ["Núñez"]},
        name_id=NameID(format=NAMEID_FORMAT_PERSISTENT, text="user-7"),
        authn={"class_ref": "urn:oasis:names:tc:SAML:2.0:ac:classes:Password"},
        sign_response="response" in style,
        sign_assertion="assertion" in style,
        encrypt_assertion=cipher is not None,
        sign_alg=xmldsig.SIG_RSA_SHA1 if "sha1" in style else xmldsig.SIG_RSA_SHA256,
        digest_alg=xmldsig.DIGEST_SHA256,
        **arguments,
    )
    page = server.apply_binding(
        BINDING_HTTP_POST, str(response), arguments["destination"], query["RelayState"], response=True
    )
    return page["data"]


app.run(port=PORT)
