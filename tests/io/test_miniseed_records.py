"""miniSEED with leap seconds, mixed versions, damaged records and overlapping copies."""

import io
import struct

import numpy as np
import pytest
from obspy import UTCDateTime
from pymseed import DataEncoding, MS3Record

import seisdoa
from seisdoa.io.waveforms.archive import MemoryArchive
from seisdoa.io.waveforms.file_archive import FileArchive
from tests.support import waves
from tests.support.waves import START, WINDOW

ID, RATE, PER_RECORD = "XX.S000..SHZ", 20, 100
SAMPLES = np.random.default_rng(0).integers(-5000, 5000, 1000, dtype=np.int32)
MIDNIGHT = UTCDateTime(2015, 7, 1)


def record(samples, start, version=2, quality="D"):
    if version == 3:
        template = MS3Record(reclen=4096, encoding=DataEncoding.STEIM2)
        template.sourceid, template.samprate = "FDSN:XX_S000__S_H_Z", RATE
        template.starttime, template.pubversion = start.ns, " RDQM".index(quality)
        return bytearray(b"".join(template.generate(samples, "i")))
    (trace,), file = waves.stream_of([samples], RATE, start=start), io.BytesIO()
    trace.stats.mseed = {"dataquality": quality}
    trace.write(file, "MSEED", reclen=512)
    return bytearray(file.getvalue())


def records(samples=SAMPLES, start=START, versions=(2,), quality="D"):
    return [
        record(part, start + n * PER_RECORD / RATE, versions[n % len(versions)], quality)
        for n, part in enumerate(samples.reshape(-1, PER_RECORD))
    ]


def archive_of(folder, *files):
    for number, parts in enumerate(files):
        (folder / f"{number}.mseed").write_bytes(b"".join(parts))
    return FileArchive(sorted(folder.iterdir()))


def read(archive, start=0, end=4e9):
    return archive.read([ID], float(start), float(end))[ID]


@pytest.mark.parametrize("versions", [(2, 3), (3, 3, 2)])
def test_versions_2_and_3_may_alternate_in_one_file(tmp_path, versions):
    archive = archive_of(tmp_path, records(versions=versions))
    (segment,) = read(archive)
    np.testing.assert_array_equal(segment.samples, SAMPLES)
    assert not archive.warnings


DAMAGE = {
    "header": lambda r: b"\xa7" * 64 + r[64:],
    "zeros": lambda r: bytes(len(r)),
    "cut": lambda r: r[:201],
    "one bit": lambda r: r[:151] + bytes([r[151] ^ 4]) + r[152:],
    "frames": lambda r: r[:128] + b"\xff" * 64 + r[192:],
    "hour": lambda r: r[:24] + b"\x63" + r[25:],
    "encoding": lambda r: r[:52] + b"\x63" + r[53:],
}


@pytest.mark.parametrize("bad", [0, 4])
@pytest.mark.parametrize(
    ("version", "kind"), [*((2, kind) for kind in DAMAGE), (3, "one bit"), (3, "cut")]
)
def test_a_damaged_record_is_skipped_with_a_warning(tmp_path, version, kind, bad):
    parts = records(versions=(version,))
    parts[bad] = DAMAGE[kind](parts[bad])
    archive = archive_of(tmp_path, parts)
    segments = read(archive)
    kept = np.delete(SAMPLES.reshape(-1, PER_RECORD), bad, axis=0).ravel()
    np.testing.assert_array_equal(np.concatenate([s.samples for s in segments]), kept)
    assert segments[-1].start == pytest.approx(START.timestamp + 5 * (bad + 1), abs=1e-4)
    assert len(archive.warnings) == 1 and "skipped in 0.mseed" in archive.warnings[0]


def test_a_logger_that_writes_no_check_values_is_not_called_damaged(tmp_path):
    parts = records()
    for part in parts:
        part[72:76] = bytes(4)
    archive = archive_of(tmp_path, parts)
    np.testing.assert_array_equal(read(archive)[0].samples, SAMPLES)
    assert not archive.warnings


@pytest.mark.parametrize(
    ("lead_s", "version", "flagged", "count"),
    [
        (12, 2, True, 10),
        (12, 2, False, 10),
        (12, 3, False, 10),
        (12, 2, True, 3),
        (10, 2, True, 10),
    ],
)
@pytest.mark.parametrize("first_file", [3, 10])
def test_samples_after_a_leap_second_are_on_utc(
    tmp_path, lead_s, version, flagged, count, first_file
):
    """The third record holds the leap second, so the stamps after it are a second earlier."""
    parts = [
        record(part, MIDNIGHT - lead_s + 5 * n - (n > 2), version)
        for n, part in enumerate(SAMPLES.reshape(-1, PER_RECORD)[:count])
    ]
    parts[2][36] |= 16 * flagged
    if lead_s == 10:
        parts[2][20:27] = struct.pack(">HHBBB", 2015, 181, 23, 59, 60)
    archive = archive_of(tmp_path, *filter(None, (parts[:first_file], parts[first_file:])))
    (segment,) = read(archive)
    leap = slice(RATE * lead_s, RATE * (lead_s + 1))
    np.testing.assert_array_equal(segment.samples, np.delete(SAMPLES[: count * PER_RECORD], leap))
    (after,) = read(archive, MIDNIGHT + 0.5, MIDNIGHT + 1)
    np.testing.assert_array_equal(
        after.between(float(MIDNIGHT + 0.5), float(MIDNIGHT + 1)).samples,
        SAMPLES[leap.stop + 10 : leap.stop + 21],
    )
    assert "leap second" in archive.warnings[0]


def test_stamps_that_ignore_a_leap_second_are_believed(tmp_path):
    (segment,) = read(archive_of(tmp_path, records(start=MIDNIGHT - 12)))
    np.testing.assert_array_equal(segment.samples, SAMPLES)


@pytest.mark.parametrize("versions", [(2, 2), (3, 3), (3, 2)])
@pytest.mark.parametrize("in_one_file", [False, True])
def test_the_higher_version_replaces_the_lower_where_they_overlap(tmp_path, versions, in_one_file):
    raw = records(versions=versions[:1], quality="R")
    revised = records(-SAMPLES[300:600], START + 15, versions[1:], quality="Q")
    archive = archive_of(tmp_path, *([revised + raw] if in_one_file else [raw, revised]))
    (segment,) = read(archive)
    np.testing.assert_array_equal(segment.samples, SAMPLES * np.repeat([1, -1, 1], [300, 300, 400]))
    assert not archive.warnings


def test_a_higher_version_keeps_its_corrected_times():
    stream = waves.stream_of([SAMPLES, SAMPLES], RATE, ["S000"] * 2)
    stream[0].stats.mseed, stream[1].stats.mseed = {"dataquality": "D"}, {"dataquality": "M"}
    stream[1].stats.starttime += 0.22
    segment = read(MemoryArchive(stream))[-1]
    assert segment.start == pytest.approx(START.timestamp + 0.22, abs=1e-5)
    np.testing.assert_array_equal(segment.samples, SAMPLES)


def test_copies_that_disagree_are_named(tmp_path):
    ring = waves.ring_km(4)
    stream = waves.plane_waves(ring, [(70, 0.15)])
    stream.write(tmp_path / "raw.mseed", "MSEED")
    stream.differentiate()[:1].write(tmp_path / "processed.mseed", "MSEED")
    assert "disagree" in FileArchive([tmp_path]).warnings[0]
    assert list(
        seisdoa.estimate(tmp_path, waves.inventory_of(ring), **WINDOW).channels.dropped
    ) == [ID]
    stream.write(tmp_path / "processed.mseed", "MSEED")
    with pytest.raises(
        seisdoa.InputError, match=r"disagree in .*processed\.mseed and .*raw\.mseed"
    ):
        seisdoa.estimate(tmp_path, waves.inventory_of(ring), **WINDOW)


def test_damage_in_a_large_file_loses_only_its_own_record(tmp_path):
    samples = np.arange(200_000, dtype=np.float32)
    waves.stream_of([samples], RATE).write(tmp_path / "long", "MSEED", reclen=512)
    content, at = (tmp_path / "long").read_bytes(), 512 * 700
    (tmp_path / "long").write_bytes(content[: at + 77] + content[at + 512 :])
    before, after = read(archive := FileArchive([tmp_path / "long"]))
    per_record = int.from_bytes(content[30:32])
    np.testing.assert_array_equal(before.samples, samples[: 700 * per_record])
    np.testing.assert_array_equal(after.samples, samples[701 * per_record :])
    assert len(archive.warnings) == 1
