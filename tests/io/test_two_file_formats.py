"""CSS tables and Q headers, whose samples are in other files."""

import gzip
import os
import shutil

import numpy as np
import pytest

import seisdoa
from seisdoa.io.waveforms.file_archive import FileArchive
from tests.support import waves

SAMPLES = [0, 1, -1, 8_388_607, -8_388_608, 70_000, -300]


def write_css(folder, datatype="s4", directory=".", stations=("ONE",)):
    order, rows = "big" if datatype[0] == "s" else "little", []
    for station in stations:
        words = (value.to_bytes(int(datatype[1]), order, signed=True) for value in SAMPLES)
        (folder / f"{station}.w").write_bytes(b"skip" + b"".join(words))
        cells = [f"{station:6}", "bz      ", f"{1e9:17.5f}", *[f"{-1:8}"] * 3, f"{1e9 + 0.6:17.5f}"]
        cells += [f"{len(SAMPLES):8}", f"{10:11.7f}", *[f"{1:16.6f}"] * 2, "-     ", "o", datatype]
        cells += ["-", f"{directory:64}", f"{station + '.w':32}", f"{4:10}", f"{-1:8}", f"{'-':17}"]
        rows.append(" ".join(cells) + "\n")
    (folder / "db.wfdisc").write_text("".join(rows))
    return folder / "db.wfdisc"


def write_q(folder):
    (trace,) = waves.stream_of([np.array(SAMPLES, "f4")], names=["ONE"])
    trace.write(str(folder / "db"), "Q")
    return folder / "db.QHD"


def samples_of(archive):
    ((segment,),) = archive.read(archive.spans, 0, 4e9).values()
    return segment.samples.tolist()


@pytest.mark.parametrize("datatype", ["s3", "i3", "s4", "i4"])
def test_integers_of_three_and_four_bytes(tmp_path, datatype):
    assert samples_of(FileArchive([write_css(tmp_path, datatype)])) == SAMPLES


@pytest.mark.parametrize("write", [write_css, write_q])
@pytest.mark.parametrize("way", ["zip", "gztar", "folder", "both named", "gzip"])
def test_the_data_file_is_found_and_not_reported_as_skipped(tmp_path, write, way):
    (folder := tmp_path / "data").mkdir()
    header, names = write(folder), [folder]
    if way == "both named":
        names = sorted(folder.iterdir())
    elif way == "gzip":
        for path in list(folder.iterdir()):
            path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes()))
            path.unlink()
        names = [f"{header}.gz"]
    elif way != "folder":
        names = [shutil.make_archive(tmp_path / "packed", way, tmp_path, "data")]
    archive = FileArchive(names)
    assert samples_of(archive) == SAMPLES and not archive.warnings


def test_data_beside_a_table_that_names_another_machines_folder(tmp_path):
    assert samples_of(FileArchive([write_css(tmp_path, directory="/no/such/disk")])) == SAMPLES


def test_missing_short_and_undecodable_data_files_are_named(tmp_path):
    table = write_css(tmp_path, stations=("ONE", "TWO"))
    (tmp_path / "TWO.w").unlink()
    assert "missing: TWO.w" in FileArchive([table]).warnings[0]
    os.truncate(tmp_path / "ONE.w", 13)
    assert "ONE.w is shorter" in FileArchive([table]).warnings[0]
    (tmp_path / "ONE.w").unlink()
    for name in (table, tmp_path):
        with pytest.raises(seisdoa.InputError, match=r"missing: ONE\.w, TWO\.w"):
            seisdoa.estimate(name, "geres")
    with pytest.raises(seisdoa.InputError, match="data type e3"):
        FileArchive([write_css(tmp_path, "e3")])


@pytest.mark.parametrize(("write", "name"), [(write_css, "ONE.w"), (write_q, "db.QBN")])
def test_a_changed_data_file_is_noticed_even_with_its_old_size_and_time(tmp_path, write, name):
    header, data = write(tmp_path), tmp_path / name
    before, status = FileArchive([header]).fingerprint(), data.stat()
    assert FileArchive([header]).fingerprint() == before
    data.write_bytes(data.read_bytes()[:-4] + bytes(4))
    os.utime(data, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert FileArchive([header]).fingerprint() != before
