"""A user's two public keys. A sign-in must name the fingerprint of one, if any is set. Signatures are not checked."""

import base64
import hashlib
import json

from engine import PART, TEXT, Result, parts_of, statement, unquote

# By database and user, since each test has a database in place of an account.
KEYS = {}


@statement(rf"ALTER USER ({PART}) (?:UN)?SET (RSA_PUBLIC_KEY(?:_2)?)(?: = ({TEXT}))?", first=True)
def set_key(session, match):
    digest = match[3] and hashlib.sha256(base64.b64decode(unquote(match[3]))).digest()
    KEYS.setdefault((session.database, *parts_of(match[1])), {})[match[2]] = digest and base64.b64encode(digest).decode()
    return Result()


def takes_token(database, user, token):
    if (database, user) not in KEYS:
        return True
    claims = json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
    return claims["iss"].split("SHA256:")[-1] in KEYS[database, user].values()
