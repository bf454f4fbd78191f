"""One FDSN service, through ObsPy's client: time-outs, retries, and failures in plain words."""

import io
import logging
import re
import socket
import time
import urllib.request
import warnings
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from seisdoa.common.errors import DataCentreError, InputError, unknown
from seisdoa.io.fdsn import credentials
from seisdoa.options import Options

WAITS_S = (0.5, 2.0, 5.0)  # before each retry
_CONNECT_S = 5.0
WITHOUT_EVENTS = ("EARTHSCOPE", "IRIS")
_TOO_MANY = re.compile(r"exceed|too many|search limit|20,?000", re.I)  # USGS says so with a 400
_STATUS = {
    "FDSNNoDataException": 204,
    "FDSNBadRequestException": 400,
    "FDSNUnauthorizedException": 401,
    "FDSNForbiddenException": 403,
    "FDSNRequestTooLargeException": 413,
    "NotImplementedError": 414,
    "FDSNTooManyRequestsException": 429,
    "FDSNInternalServerException": 500,
    "FDSNNotImplementedException": 501,
    "FDSNBadGatewayException": 502,
    "FDSNServiceUnavailableException": 503,
}
log = logging.getLogger("seisdoa")


class TooLargeError(DataCentreError):
    """The service wants the request in smaller parts."""


class NoDataError(DataCentreError):
    """The service has nothing that fits the request."""


class _AccessError(DataCentreError):
    """The service wants credentials, or other ones."""


def _is_timeout(error: Exception) -> bool:
    return isinstance(error, TimeoutError) or type(error).__name__ == "FDSNTimeoutException"


class Service:
    """A data centre's waveform, station or event service. Nothing is sent until it is asked."""

    def __init__(self, kind: str, centre: str, timeout_s: float) -> None:
        self.centre, self.url = _address(centre)
        if kind == "event" and self.centre in WITHOUT_EVENTS:
            raise InputError("EarthScope has no event service. Use USGS, ISC or EMSC.")
        self.kind = kind
        self.timeout_s = timeout_s
        self.label = f"The {kind} service at {self.centre}"
        self._client: Any = None
        # Credentials go to their own centre. If that is not stated, to one that demands them.
        held, theirs = kind == "waveform" and credentials.are_set(), credentials.their_centre()
        self._signed_in = bool(held and theirs and _address(theirs)[1] == self.url)
        self._on_demand = held and theirs is None

    @property
    def urls(self) -> list[str]:
        """Those under which its replies may be cached. Release 0.1 asked EarthScope for YKA."""
        return [self.url, *([_address("EARTHSCOPE")[1]] if self.centre == "NRCAN" else [])]

    @property
    def hint(self) -> str:
        """For a message on missing data, which may be restricted."""
        unsent = self._on_demand and not self._signed_in
        return " If it is restricted, set SEISDOA_FDSN_CENTRE to this centre." if unsent else ""

    def ask(self, call: Callable[[Any, io.BytesIO], None], verify: Callable[[bytes], Any]) -> bytes:
        """The reply that ``call(client, file)`` writes, once `verify` accepts it.

        It is empty if the service has no data.
        """
        try:
            return self._ask(call, verify)
        except _AccessError:
            if self._signed_in or not self._on_demand:
                raise
        self._signed_in, self._client = True, None
        return self._ask(call, verify)

    def _ask(
        self, call: Callable[[Any, io.BytesIO], None], verify: Callable[[bytes], Any]
    ) -> bytes:
        self._reach()
        timeouts = 0
        for wait_s in (*WAITS_S, None):
            reply = io.BytesIO()
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    call(self._connect(), reply)
                    verify(reply.getvalue())
                return reply.getvalue()
            except DataCentreError:
                raise
            except Exception as error:  # ObsPy lets through whatever urllib or a parser raises
                problem, timed_out = self._passing_problem(error), _is_timeout(error)
            if problem is None:
                return b""
            timeouts += timed_out
            if wait_s is None or timeouts > 1:
                break
            log.info("%s %s. Trying again.", self.label, problem)
            time.sleep(wait_s)
        raise DataCentreError(f"{self.label} {problem}. Try again later, or use another service.")

    def _passing_problem(self, error: Exception) -> str | None:
        """What went wrong, if a retry may help. None means no data, and the rest are raised."""
        stated = re.match(r"Unknown HTTP code: (\d+)", str(error))
        status = int(stated[1]) if stated else _STATUS.get(type(error).__name__)
        if status in (204, 404):
            return None
        if status in (413, 414):
            raise TooLargeError(f"{self.label} finds the request too large (HTTP {status}).")
        if status in (401, 403):
            raise _AccessError(f"{self.label} refused access (HTTP {status}). {credentials.HOW}")
        if type(error).__name__ == "FDSNRedirectException":
            raise DataCentreError(
                f"{self.label} has moved, and credentials are not sent on. Give its new address."
            )
        if status is not None and status < 500 and status != 429:
            detail = " ".join(str(error).partition("server:")[2].split())[:200]
            too_many = status == 400 and _TOO_MANY.search(str(error).partition("server:")[2][:400])
            kind = TooLargeError if too_many else DataCentreError
            raise kind(f"{self.label} refused the request (HTTP {status}). {detail}")
        if status is not None:
            return f"answered HTTP {status}"
        if _is_timeout(error):
            return f"did not answer in {self.timeout_s:g} s (see --timeout)"
        if "CERTIFICATE" in str(error).upper():
            raise DataCentreError(f"{self.label} has a TLS certificate that cannot be verified.")
        return "sent a broken reply"

    def _reach(self) -> None:
        """Fail within seconds if nothing listens, since a request's own time-out is long."""
        address = urlsplit(self.url)
        host = address.hostname or ""
        if address.scheme in urllib.request.getproxies() and not urllib.request.proxy_bypass(host):
            return
        try:
            port = address.port or (443 if address.scheme == "https" else 80)
            socket.create_connection((host, port), min(_CONNECT_S, self.timeout_s)).close()
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise DataCentreError(
                f"{self.label} is unreachable ({reason}). Check the network and the address."
            ) from error

    def _connect(self) -> Any:
        from obspy.clients.fdsn import Client

        if self._client is not None:
            return self._client
        try:
            # Discovery costs requests, and ObsPy remembers a failed one as "no such service".
            client = Client(self.centre, timeout=self.timeout_s, _discover_services=False)
        except ValueError as error:
            raise DataCentreError(f"{self.centre!r} is not a valid base URL.") from error
        if self._signed_in:
            credentials.sign_in(client, self.label)
        else:
            client._url_opener.add_handler(_permanent_redirects())
        self._client = client
        return client


def _permanent_redirects() -> Any:
    """ObsPy follows every redirection but 308, which differs from 307 only in being permanent."""
    from obspy.clients.fdsn.client import CustomRedirectHandler

    class Handler(CustomRedirectHandler):
        handler_order = CustomRedirectHandler.handler_order - 1

        def http_error_308(self, request: Any, file: Any, _: int, *more: Any) -> Any:
            return self.http_error_307(request, file, 307, *more)

    return Handler()


def _address(centre: str) -> tuple[str, str]:
    """A centre's usual name, and its base URL."""
    from obspy.clients.fdsn.header import URL_MAPPINGS

    name = "EARTHSCOPE" if centre.upper() == "IRIS" else centre.upper()
    if name in URL_MAPPINGS:
        return name, URL_MAPPINGS[name]
    if not re.match(r"https?://[^/]", centre):
        raise unknown("data centre", centre, (known.lower() for known in URL_MAPPINGS))
    url = re.sub(r"/fdsnws(/.*)?$", "", centre).rstrip("/")
    return url, url


def service_for(kind: str, options: Options, usual: str | None = None) -> Service:
    """The service that the options name, or else that of the `usual` centre."""
    centre = getattr(options, f"{kind}_service") or options.service or usual
    if not centre:
        raise InputError(f"Give {kind} files, or --service with a data centre's name or URL.")
    return Service(kind, str(centre), options.timeout)
