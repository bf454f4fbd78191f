"""Requests to one FDSN service through ObsPy's client, with time-outs, retries and clear errors.

Credentials are read only from the environment, so that no result or recipe can contain them.
"""

import io
import logging
import os
import re
import socket
import time
import urllib.request
import warnings
from collections.abc import Callable, Mapping
from email.utils import mktime_tz, parsedate_tz
from typing import Any
from urllib.parse import urljoin, urlsplit

from seisdoa.common.errors import DataCentreError, InputError, unknown_name_error
from seisdoa.io.files import user_path
from seisdoa.options import Options

WAITS_S = (0.5, 2.0, 5.0)  # These are the pauses before successive retries.
_LONGEST_WAIT_S = 120  # If a service asks for a longer pause, the run stops and says so.
CENTRES_WITHOUT_EVENTS = ("EARTHSCOPE", "IRIS")
_METHODS = {"event": "get_events", "station": "get_stations", "waveform": "get_waveforms_bulk"}
# USGS reports too many results as HTTP 400, with one of these phrases.
_TOO_MANY_RESULTS = re.compile(r"exceed|too many|search limit|20,?000", re.I)
_HTTP_STATUS_OF_EXCEPTION = {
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
    """The request must be split into smaller ones."""


class NoDataError(DataCentreError):
    """The service has no data that matches the request."""


class _AccessError(DataCentreError):
    """The credentials are missing or were rejected."""


class _ReplyObserver(urllib.request.BaseHandler):
    """A urllib handler that keeps the headers which ObsPy's client does not pass on."""

    def __init__(self, follow_redirects: bool) -> None:
        self.follow_redirects = follow_redirects
        self.moved_to = ""
        self.retry_after_s = 0.0

    def http_response(self, request: Any, response: Any) -> Any:
        self.retry_after_s = _requested_wait_s(response.headers)
        if 300 <= response.status < 400 and (location := response.headers.get("Location")):
            address = urlsplit(urljoin(request.full_url, location))
            host, path = address.netloc.rpartition("@")[2], address.path.split("/fdsnws")[0]
            self.moved_to = f"{address.scheme}://{host}{path}"
            if not self.follow_redirects:
                response.close()
                raise DataCentreError("Credentials are not forwarded.")
        return response

    https_response = http_response


def _requested_wait_s(headers: Any) -> float:
    """Return the pause that Retry-After asks for, as seconds or as a date on the server's clock."""
    value = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", value):
        return float(value)
    until, now = parsedate_tz(value), parsedate_tz(headers.get("Date", ""))
    return mktime_tz(until) - (mktime_tz(now) if now else time.time()) if until else 0.0


def _is_timeout(error: Exception) -> bool:
    return isinstance(error, TimeoutError) or type(error).__name__ == "FDSNTimeoutException"


class Service:
    """A data centre's waveform, station or event service. Creating one sends no request."""

    def __init__(self, kind: str, centre: str, timeout_s: float) -> None:
        self.centre, self.url = _name_and_url(centre)
        if kind == "event" and self.centre in CENTRES_WITHOUT_EVENTS:
            raise InputError("EarthScope has no event service. Use USGS, ISC or EMSC.")
        self.kind, self.timeout_s = kind, timeout_s
        self.label = f"The {kind} service at {self.centre}"
        self.has_failed = False  # It is True once a cached reply has replaced a failed request.
        self._client: Any = None
        self._observer = _ReplyObserver(follow_redirects=True)
        # Credentials go only to their own centre or, if none is stated, to one that demands them.
        self._use_credentials = self._credentials_on_demand = False
        has_credentials = os.getenv("SEISDOA_EIDA_TOKEN") or os.getenv("SEISDOA_FDSN_USER")
        if kind == "waveform" and has_credentials:
            if own_centre := os.getenv("SEISDOA_FDSN_CENTRE", "").strip():
                _, own_url = _name_and_url(own_centre)
                self._use_credentials = own_url == self.url
            self._credentials_on_demand = not own_centre

    @property
    def cache_urls(self) -> list[str]:
        """Return the URLs under which replies may be cached. YKA's may be under EarthScope's."""
        _, earthscope_url = _name_and_url("EARTHSCOPE")
        return [self.url, earthscope_url] if self.centre == "NRCAN" else [self.url]

    @property
    def restricted_data_hint(self) -> str:
        """Return advice to add to a message about missing data, if credentials were not sent."""
        advice = " If it is restricted, set SEISDOA_FDSN_CENTRE to this centre."
        return advice if self._credentials_on_demand else ""

    def ask(self, query: Mapping[str, Any], verify: Callable[[bytes], None]) -> bytes:
        """Return the reply, or b"" if there is no data. Retry if `verify` raises an exception."""
        try:
            return self._ask_with_retries(query, verify)
        except _AccessError:
            if not self._credentials_on_demand:
                raise
        self._use_credentials, self._credentials_on_demand, self._client = True, False, None
        return self._ask_with_retries(query, verify)

    def _ask_with_retries(self, query: Mapping[str, Any], verify: Callable[[bytes], None]) -> bytes:
        self._require_reachable()
        timeouts = 0
        for wait_s in (*WAITS_S, None):
            reply = io.BytesIO()
            self._observer.moved_to, self._observer.retry_after_s = "", 0.0
            try:
                with warnings.catch_warnings(action="ignore"):
                    self._client = self._client or self._create_client()
                    getattr(self._client, _METHODS[self.kind])(filename=reply, **query)
                    verify(reply.getvalue())
                return reply.getvalue()
            except DataCentreError:
                raise
            except Exception as error:  # ObsPy passes on whatever urllib or a parser raises.
                problem = self._describe_transient_failure(error)
                timeouts += _is_timeout(error)
            if problem is None:
                return b""
            if (requested_s := self._observer.retry_after_s) > _LONGEST_WAIT_S:
                problem += f", and asks for a pause of {requested_s:.0f} s"
                break
            if wait_s is None or timeouts > 1:
                break
            wait_s = max(wait_s, requested_s)
            log.info("%s %s. Trying again in %.3g s.", self.label, problem, wait_s)
            time.sleep(wait_s)
        raise DataCentreError(f"{self.label} {problem}. Try again later, or use another service.")

    def _describe_transient_failure(self, error: Exception) -> str | None:
        """Describe a failure that a retry may cure. Return None for no data, and raise the rest."""
        stated = re.match(r"Unknown HTTP code: (\d+)", str(error))
        status = int(stated[1]) if stated else _HTTP_STATUS_OF_EXCEPTION.get(type(error).__name__)
        self._refuse_redirected_credentials(are_demanded=status in (401, 403))
        if status in (204, 404):
            return None
        if status in (413, 414):
            raise TooLargeError(f"{self.label} finds the request too large (HTTP {status}).")
        if status in (401, 403):
            raise _AccessError(
                f"{self.label} refused access (HTTP {status}). Set SEISDOA_FDSN_USER and "
                "SEISDOA_FDSN_PASSWORD, or SEISDOA_EIDA_TOKEN, and SEISDOA_FDSN_CENTRE to the "
                "centre that they are for."
            )
        if status is not None and status < 500 and status != 429:
            _, _, explanation = str(error).partition("server:")
            too_many = status == 400 and _TOO_MANY_RESULTS.search(explanation[:400])
            error_type = TooLargeError if too_many else DataCentreError
            detail = " ".join(explanation.split())[:200]
            raise error_type(f"{self.label} refused the request (HTTP {status}). {detail}")
        if status is not None:
            return f"answered HTTP {status}"
        if _is_timeout(error):
            return f"did not answer in {self.timeout_s:g} s (see --timeout)"
        if "CERTIFICATE" in str(error).upper():
            raise DataCentreError(f"{self.label} has a TLS certificate that cannot be verified.")
        return "sent a broken reply"

    def _refuse_redirected_credentials(self, are_demanded: bool = False) -> None:
        """Raise an error if the last request was redirected and needs credentials."""
        if (address := self._observer.moved_to) and (self._use_credentials or are_demanded):
            raise DataCentreError(
                f"{self.label} has moved, and credentials are not forwarded through a redirect. "
                f"If you trust its new address, {address}, give that as the service and, with your "
                "credentials, as SEISDOA_FDSN_CENTRE."
            ) from None

    def _require_reachable(self, timeout_s: float = 5.0) -> None:
        """Fail quickly if the host accepts no connection, since a request's time-out is long."""
        address = urlsplit(self.url)
        host = address.hostname or ""
        if address.scheme in urllib.request.getproxies() and not urllib.request.proxy_bypass(host):
            return
        try:
            port = address.port or (443 if address.scheme == "https" else 80)
            socket.create_connection((host, port), min(timeout_s, self.timeout_s)).close()
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise DataCentreError(
                f"{self.label} is unreachable ({reason}). Check the network and the address."
            ) from error

    def _create_client(self) -> Any:
        from obspy.clients.fdsn import Client

        try:
            # Discovery costs requests, and ObsPy remembers a failed one as "no such service".
            client = Client(self.centre, timeout=self.timeout_s, _discover_services=False)
        except ValueError as error:
            raise DataCentreError(f"{self.centre!r} is not a valid base URL.") from error
        self._observer = _ReplyObserver(follow_redirects=not self._use_credentials)
        client._url_opener.add_handler(self._observer)
        if not self._use_credentials:
            client._url_opener.add_handler(_permanent_redirect_handler())
            return client
        if token := os.getenv("SEISDOA_EIDA_TOKEN"):
            client.services["eida-auth"] = True
            try:
                client.set_eida_token(str(user_path(token)) if token.startswith("~") else token)
            except Exception:  # The exception is hidden because it might quote the token.
                self._refuse_redirected_credentials()
                raise DataCentreError(
                    f"{self.label} did not accept SEISDOA_EIDA_TOKEN. It must be a current token, "
                    "or the path of one, and the centre must be an EIDA node."
                ) from None
        else:
            password = os.getenv("SEISDOA_FDSN_PASSWORD", "")
            client.set_credentials(os.environ["SEISDOA_FDSN_USER"], password)
        client._url_opener.add_handler(self._observer)  # Setting credentials replaced the opener.
        return client


def _permanent_redirect_handler() -> Any:
    """Return a handler for HTTP 308, which ObsPy does not follow. It is a permanent 307."""
    from obspy.clients.fdsn.client import CustomRedirectHandler

    class Handler(CustomRedirectHandler):
        handler_order = CustomRedirectHandler.handler_order - 1

        def http_error_308(self, request: Any, file: Any, _: int, *more: Any) -> Any:
            return self.http_error_307(request, file, 307, *more)

    return Handler()


def _name_and_url(centre: str) -> tuple[str, str]:
    """Return a data centre's standard name and base URL, given either of them."""
    from obspy.clients.fdsn.header import URL_MAPPINGS

    name = "EARTHSCOPE" if centre.upper() == "IRIS" else centre.upper()
    if name in URL_MAPPINGS:
        return name, URL_MAPPINGS[name]
    if not re.match(r"https?://[^/]", centre):
        raise unknown_name_error("data centre", centre, (known.lower() for known in URL_MAPPINGS))
    url = re.sub(r"/fdsnws(/.*)?$", "", centre).rstrip("/")
    return url, url


def service_for(kind: str, options: Options, usual: str | None = None) -> Service:
    """Return the service that the options name, or else that of the `usual` data centre."""
    centre = getattr(options, f"{kind}_service") or options.service or usual
    if not centre:
        raise InputError(f"Give {kind} files, or --service with a data centre's name or URL.")
    return Service(kind, str(centre), options.timeout)
