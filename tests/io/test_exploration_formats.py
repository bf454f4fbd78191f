"""Recording delays and shots in SEG-Y, SU and SEG-2."""

import struct

import numpy as np
import obspy
import pytest
from obspy.io.segy.segy import SEGYTraceHeader

import seisdoa
from seisdoa.io.waveforms.archive import MemoryArchive
from seisdoa.io.waveforms.file_archive import FileArchive
from tests.support import waves
from tests.support.waves import START

SHOT, RECEIVER = "original_field_record_number", "trace_number_within_the_original_field_record"


def write(path, times_s, kind="SEGY", **fields):
    """Write one second for each start time. Every sample of a trace equals the trace's index."""
    stream = waves.stream_of([np.full(100, n, "f4") for n in range(len(times_s))], 100)
    for n, trace in enumerate(stream):
        trace.stats.starttime += times_s[n]
        trace.stats[kind.lower()] = {"trace_header": (header := SEGYTraceHeader())}
        for name, values in fields.items():
            setattr(header, name, values[n])
    stream.write(str(path), kind, **({"data_encoding": 5} if kind == "SEGY" else {}))
    return path


def contents(archive):
    """Map each station to the start and the trace index of each of its segments."""
    return {
        channel.split(".")[1]: [(round(s.start - START.timestamp, 5), s.samples[0]) for s in parts]
        for channel, parts in archive.read(archive.spans, 0, 4e9).items()
    }


@pytest.mark.parametrize("kind", ["SEGY", "SU"])
def test_delays_are_scaled_and_applied_once(tmp_path, kind):
    fields = {"delay_recording_time": [-40, 125, 3, 7]}
    fields["scalar_to_be_applied_to_times"] = [0, -10, 100, 1234]
    path = write(tmp_path / "shot", [0] * 4, kind, **fields)
    right = {"1": [(-0.04, 0)], "2": [(0.0125, 1)], "3": [(0.3, 2)], "4": [(0.007, 3)]}
    stream = obspy.read(path, kind)
    assert contents(FileArchive([path])) == contents(MemoryArchive(stream)) == right
    for trace, ((delay_s, _),) in zip(stream, right.values(), strict=True):
        trace.stats.starttime += delay_s
    assert contents(MemoryArchive(stream)) == right


@pytest.mark.filterwarnings("ignore")
def test_the_delay_and_channel_number_of_seg2(tmp_path):
    def text(*lines):
        block = b"".join(struct.pack("<H", len(s) + 3) + s.encode() + b"\0" for s in lines)
        return block.ljust(96, b"\0")

    content = struct.pack("<4HBccBcc18x", 0x3A55, 1, 8, 2, 1, b"\0", b"\0", 1, b"\n", b"\0")
    content += struct.pack("<2I", 136, 136 + 168)
    content += text("ACQUISITION_DATE 01/JAN/2021", "ACQUISITION_TIME 00:00:00")
    for number, delay_s in ((5, -0.01), (2, 0.25)):
        content += struct.pack("<2H2IB19x", 0x4422, 128, 40, 10, 4)
        content += text(f"CHANNEL_NUMBER {number}", f"DELAY {delay_s}", "SAMPLE_INTERVAL 0.001")
        content += np.full(10, number, "<f4").tobytes()
    (tmp_path / "shot").write_bytes(content)
    assert contents(FileArchive([tmp_path / "shot"])) == {"5": [(-0.01, 5)], "2": [(0.25, 2)]}


@pytest.mark.parametrize(
    "fields", [{SHOT: [8, 8, 9, 9]}, {RECEIVER: [1, 2, 1, 2]}, {}], ids=["shots", "receivers", "no"]
)
def test_shots_at_different_times_are_successive_data(tmp_path, fields):
    archive = FileArchive([write(tmp_path / "line", [0, 0, 30, 30], **fields)])
    assert contents(archive) == {"1": [(0, 0), (30, 2)], "2": [(0, 1), (30, 3)]}


def test_a_receiver_that_missed_a_shot_does_not_displace_the_others(tmp_path):
    fields = {SHOT: [1, 1, 1, 2, 2], RECEIVER: [1, 2, 3, 3, 1]}
    found = contents(FileArchive([write(tmp_path / "line", [0, 0, 0, 9, 9], **fields)]))
    assert found == {"1": [(0, 0), (9, 4)], "2": [(0, 1)], "3": [(0, 2), (9, 3)]}


@pytest.mark.parametrize(
    ("times_s", "fields", "cause"),
    [
        ([0] * 4, {SHOT: [1, 1, 2, 2]}, "2 shots all start at"),
        ([-START.timestamp] * 4, {RECEIVER: [1, 2, 1, 2]}, "2 shots all start at 1970"),
        ([0, 0, 0, 9, 9], {SHOT: [1, 1, 1, 2, 2]}, "different numbers of traces"),
        ([0, 0, 9, 9], {"group_coordinate_x": [10, 20, 20, 30]}, "coordinates differ"),
    ],
)
def test_shots_that_cannot_be_arranged_are_refused(tmp_path, times_s, fields, cause):
    with pytest.raises(seisdoa.InputError, match=cause):
        FileArchive([write(tmp_path / "line", times_s, **fields)])


def test_the_files_sample_interval_serves_a_trace_that_states_none(tmp_path):
    content = bytearray(write(tmp_path / "one", [0]).read_bytes())
    content[3600 + 116 : 3600 + 118] = bytes(2)
    (tmp_path / "one").write_bytes(content)
    assert list(FileArchive([tmp_path / "one"]).rates_hz.values()) == [100]
