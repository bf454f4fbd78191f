import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest

import seisdoa
from seisdoa.io.waveforms.file_archive import FileArchive
from tests.support import waves

POSITIONS = waves.ring_km(5)
STATIONS = waves.inventory_of(POSITIONS)


@pytest.fixture
def stream():
    stream = waves.plane_waves(POSITIONS, [(70, 0.15)])
    for trace, station in zip(stream, STATIONS[0], strict=True):
        trace.data = np.rint(1e4 * trace.data).astype(np.int32)
        trace.stats.sac = {"stla": station.latitude, "stlo": station.longitude}
    return stream


@pytest.mark.parametrize("kind", ["MSEED", "SAC", "GSE2", "SLIST"])
@pytest.mark.parametrize("way", ["files", "folder", "glob", "gzip"])
def test_every_format_and_way_of_naming(tmp_path, stream, kind, way):
    folder = tmp_path / "run[1] Gräfenberg"
    folder.mkdir()
    files = [folder / f"{number}.dat" for number in range(5)]
    for trace, file in zip(stream, files, strict=True):
        trace.write(str(file), format=kind)
        if way == "gzip":
            file.write_bytes(gzip.compress(file.read_bytes()))
    (folder / "notes.txt").write_text("field notes")
    named = {"folder": folder, "glob": str(folder / "*.dat")}.get(way, files)
    result = seisdoa.estimate(named, None if kind == "SAC" else STATIONS, **waves.WINDOW)
    assert waves.off_by(result.arrivals[0], 70) < 0.5
    assert ("notes.txt" in " ".join(result.warnings)) == (way == "folder")


def test_a_pickle_is_never_loaded(tmp_path, stream):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    (tmp_path / "data.mseed").write_bytes(pickle.dumps([stream, Trap()], protocol=2))
    with pytest.raises(seisdoa.InputError, match="Pickles are never loaded"):
        seisdoa.estimate(tmp_path / "data.mseed", STATIONS)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No file matches"), (b"", "empty"), (b"\x1f\x8b\x08cut", "Cannot read")],
)
def test_unreadable_files_are_named(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "data").write_bytes(content)
    with pytest.raises(seisdoa.InputError, match=cause):
        seisdoa.estimate(tmp_path / "data", STATIONS)


def test_any_stretch_of_a_large_file_reads_exactly(tmp_path):
    records = np.random.default_rng(0).integers(-1e6, 1e6, (2, 300_000), dtype=np.int32)
    waves.stream_of(records).write(tmp_path / "long.mseed", format="MSEED", reclen=512)
    start = waves.START.timestamp
    archive = FileArchive([tmp_path / "long.mseed"])
    (segment,) = archive.read(["XX.S001..SHZ"], start + 3000, start + 6000)["XX.S001..SHZ"]
    assert (segment.origin, segment.first) == (start, pytest.approx(120_000, abs=1))
    np.testing.assert_array_equal(segment.samples[:120_000], records[1, segment.first :][:120_000])
