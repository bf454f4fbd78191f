"""The release number."""

VERSION = "0.2.0"


def versions() -> dict[str, str]:
    """The versions that a run's numbers depend on."""
    from importlib.metadata import version
    from platform import python_version

    libraries = {name: version(name) for name in ("numpy", "scipy", "obspy", "pyproj")}
    return {"seisdoa": VERSION, "python": python_version(), **libraries}
