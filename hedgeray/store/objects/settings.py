"""A store's keys and endpoint, which the driver takes from its environment for its workers.

The client reads its other settings, and a machine's own role, on each machine by itself.
"""

import os
import re
from collections.abc import Mapping

from hedgeray.core.errors import InputError
from hedgeray.store.files import DatasetError

_VARIABLES: dict[str, dict[str, tuple[str, ...]]] = {
    "s3": {
        "access_key_id": ("AWS_ACCESS_KEY_ID",),
        "secret_access_key": ("AWS_SECRET_ACCESS_KEY",),
        "session_token": ("AWS_SESSION_TOKEN",),
        "region": ("AWS_REGION", "AWS_DEFAULT_REGION"),
        "endpoint": ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"),
        "virtual_hosted_style_request": ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST",),
    },
    "gs": {"service_account_key": ("GOOGLE_SERVICE_ACCOUNT_KEY",)},
    "az": {
        "account_name": ("AZURE_STORAGE_ACCOUNT_NAME",),
        "account_key": ("AZURE_STORAGE_ACCOUNT_KEY", "AZURE_STORAGE_ACCESS_KEY"),
        "sas_key": ("AZURE_STORAGE_SAS_TOKEN", "AZURE_STORAGE_SAS_KEY"),
        "endpoint": ("AZURE_STORAGE_ENDPOINT",),
    },
}
"""By scheme: each option of the client, and the variables that set it. The first one counts."""
SCHEMES = tuple(_VARIABLES)
_ENDPOINT = re.compile(r"https?://([\w.-]+|\[[\w:]+\])(:\d{1,5})?(/[\w./-]*)?", re.ASCII)
_OTHER_WAYS_IN = (
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_SKIP_SIGNATURE",
)
NO_KEYS = (
    "No keys were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. Profiles are not read: "
    "`aws configure export-credentials --format env` prints the variables of one."
)


def _checked(option: str, variable: str) -> str:
    """The client would crash on what it cannot put in a request."""
    value = os.environ[variable].strip()
    if option == "endpoint" and not _ENDPOINT.fullmatch(value):
        raise InputError(f"Write {variable} as https://HOST or http://HOST:PORT.")
    if variable.startswith("AWS_") and not re.fullmatch("[!-~]+", value):
        raise InputError(f"{variable} has a space, or a character that is not ASCII.")
    return value


def read_settings(scheme: str) -> dict[str, str]:
    return {
        option: _checked(option, name)
        for option, names in _VARIABLES[scheme].items()
        for name in reversed(names)
        if os.environ.get(name)
    }


def require_keys(scheme: str, settings: Mapping[str, str]) -> None:
    """With none, the client would ask the metadata address, even where the user forbids that."""
    if scheme != "s3" or "access_key_id" in settings:
        return
    is_forbidden = os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true"
    if is_forbidden and not any(os.environ.get(name) for name in _OTHER_WAYS_IN):
        raise DatasetError(NO_KEYS)
