"""Signing in to a waveform service.

Credentials come from the environment alone, so that no result or recipe can hold them.
"""

import os
from typing import Any

from seisdoa.common.errors import DataCentreError
from seisdoa.io.files import user_path

HOW = (
    "Set SEISDOA_FDSN_USER and SEISDOA_FDSN_PASSWORD, or SEISDOA_EIDA_TOKEN, and "
    "SEISDOA_FDSN_CENTRE to the centre that they are for."
)


def are_set() -> bool:
    return bool(os.environ.get("SEISDOA_EIDA_TOKEN") or os.environ.get("SEISDOA_FDSN_USER"))


def their_centre() -> str | None:
    return os.environ.get("SEISDOA_FDSN_CENTRE", "").strip() or None


def sign_in(client: Any, label: str) -> None:
    if token := os.environ.get("SEISDOA_EIDA_TOKEN"):
        client.services["eida-auth"] = True
        try:
            client.set_eida_token(str(user_path(token)) if token[0] == "~" else token)
        except Exception:  # its message might quote the token
            raise DataCentreError(
                f"{label} did not accept SEISDOA_EIDA_TOKEN. It must be a current token, "
                "or the path of one, and the centre must be an EIDA node."
            ) from None
    else:
        client.set_credentials(
            os.environ["SEISDOA_FDSN_USER"], os.environ.get("SEISDOA_FDSN_PASSWORD", "")
        )
