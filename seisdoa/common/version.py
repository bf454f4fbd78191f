"""The release number."""

from functools import cache

VERSION = "0.3.0"


def versions() -> dict[str, str]:
    """Return the versions of the software that a result depends on."""
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    from importlib.metadata import version
    from platform import python_version

    libraries = {name: version(name) for name in ("numpy", "scipy", "obspy", "pyproj")}
    return {"seisdoa": VERSION, "python": python_version(), **libraries}
