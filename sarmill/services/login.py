"""Credentials from the environment or netrc, each sent only to the host that it is for."""

import base64
import json
import netrc
import os
from pathlib import Path
from urllib.parse import urlsplit

from sarmill.config.services import ServiceSettings
from sarmill.core.errors import InputError
from sarmill.services.access import Login, RefusedError, same_origin
from sarmill.services.http import Session


class HostLogin(Login):
    """For one host: the bearer token in an environment variable, or else that host's entry in netrc."""

    def __init__(self, url: str, token_variable: str) -> None:
        self._url, self._token_variable = url, token_variable
        self.advice = f"check {token_variable}, or the entry for {urlsplit(url).hostname} in ~/.netrc"

    def authorization(self, url: str) -> str | None:
        if not same_origin(url, self._url):
            return None
        token = os.environ.get(self._token_variable, "").strip()
        return f"Bearer {token}" if token else _basic(_from_netrc(url))


class EarthdataLogin(Login):
    """An archive redirects to Earthdata Login, which takes the password and sends the client back with a cookie."""

    def __init__(self, services: ServiceSettings) -> None:
        self._url = services.earthdata_login_url
        self.advice = _advice("EARTHDATA", self._url)

    def authorization(self, url: str) -> str | None:
        return _basic(_credentials("EARTHDATA", url)) if same_origin(url, self._url) else None


class CdseLogin(Login):
    """The password buys a token that lasts ten minutes, which the download host takes."""

    def __init__(self, services: ServiceSettings) -> None:
        self._services = services
        self._token: str | None = None
        self.advice = _advice("CDSE", services.cdse_token_url)

    def authorization(self, url: str) -> str | None:
        if not same_origin(url, self._services.cdse_download_url):
            return None
        self._token = self._token or self._new_token()
        return f"Bearer {self._token}"

    def renew(self) -> bool:
        self._token = None
        return True

    def _new_token(self) -> str:
        url = self._services.cdse_token_url
        if (credentials := _credentials("CDSE", url)) is None:
            raise InputError(url, f"downloads need a log-in; {self.advice}")
        form = {"grant_type": "password", "client_id": "cdse-public"}
        form["username"], form["password"] = credentials
        with Session(self._services) as session:
            try:
                return session.ask(url, lambda body, _: str(json.loads(body)["access_token"]), "POST", data=form)
            except RefusedError as error:
                if error.status not in (400, 401, 403):
                    raise
                raise RefusedError(url, f"the log-in was refused; {self.advice}", error.status) from None


def _advice(prefix: str, url: str) -> str:
    return f"set {prefix}_USERNAME and {prefix}_PASSWORD, or an entry for {urlsplit(url).hostname} in ~/.netrc"


def _credentials(prefix: str, url: str) -> tuple[str, str] | None:
    user, password = os.environ.get(f"{prefix}_USERNAME"), os.environ.get(f"{prefix}_PASSWORD")
    return (user, password) if user and password else _from_netrc(url)


def _from_netrc(url: str) -> tuple[str, str] | None:
    """The `default` entry is never used, since it would hand one service's password to another."""
    path = Path(os.environ.get("NETRC") or "~/.netrc").expanduser()
    try:
        entry = netrc.netrc(path).hosts.get(urlsplit(url).hostname or "")
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    except (netrc.NetrcParseError, UnicodeError):  # their messages may quote a password
        raise InputError(path, "is not in netrc's form: machine HOST login USER password PASSWORD") from None
    return (entry[0], entry[2]) if entry else None


def _basic(credentials: tuple[str, str] | None) -> str | None:
    return f"Basic {base64.b64encode(':'.join(credentials).encode()).decode()}" if credentials else None
