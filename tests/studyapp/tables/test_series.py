import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from studyapp.datasets.dataset import load_dataset
from studyapp.errors import InputError
from studyapp.modelling.predicting import read_inputs
from studyapp.tables.formats import matfile
from tests.support.commands import studyapp
from tests.support.tables import records, write_lines


def test_a_tvsq_table_in_any_order_with_any_inputs(tmp_path):
    lines = ["Second,Video,TVSQ,MS-SSIM,remark", "2,v10,-0.5,0.8,odd", "1,v2,1.5,,", "1,V10 ,NA,0.9,", "3,v10,2,0.7,"]
    dataset = load_dataset(write_lines(tmp_path / "lab.csv", *lines))
    v2, v10 = dataset.series
    assert (dataset.name, v2.video, v2.group, v2.ci, v2.inputs) == ("lab", "v2", "v2", None, {})
    np.testing.assert_array_equal(v10.tvsq, [np.nan, -0.5, 2])
    assert {name: values.tolist() for name, values in v10.inputs.items()} == {"msssim": [0.9, 0.8, 0.7]}
    assert dataset.notes == ("Missing, and left out of the sums: the tvsq of 1 second.",)


def test_a_fault_in_an_input_stops_only_those_who_want_it(tmp_path):
    path = write_lines(tmp_path / "t.csv", "video,second,tvsq,ci,stsq,psnr", "a,1,50,0,40,inf", "a,2,51,0,41,30")
    dataset = load_dataset(path, ["stsq"])
    assert (list(dataset.series[0].inputs), dataset.series[0].ci.tolist()) == (["stsq"], [0, 0])
    assert "line 2: 'inf' in column 'psnr'" in dataset.notes[0]
    with pytest.raises(InputError, match="line 2: 'inf' in column 'psnr'"):
        load_dataset(path, ["PSNR"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["a,1,5,1", "a,2,5,1", "a,1,5,1"], "line 4: second 1 of 'a' is a duplicate of line 2"),
        (["a,1,5,1", "a,3,5,1"], "line 3: there is a gap before second 3 of 'a', as second 2 is missing"),
        (["a,-1,5,1"], "line 2: '-1' cannot be the second"),
        ([f"a,{t},5,1" for t in (0, 1, 2, 3, 4, 5, 7)], "line 8: there is a gap before second 7 of 'a', as second 6"),
        (["a,,5,1"], "line 2: '' cannot be the second"),
        (["a,1,5,1", ",2,5,1"], "line 3: the video is empty"),
        (["a,1,5,-1"], "line 2: ci is negative"),
        (["a,1,,1"], "'tvsq' is empty"),
    ],
)
def test_a_bad_tvsq_table_is_refused_with_the_line(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        load_dataset(write_lines(tmp_path / "t.csv", "video,second,tvsq,ci", *rows))


def test_inputs_are_named_by_file_video_or_group(tmp_path):
    def stsq(*lines):
        found = read_inputs(write_lines(tmp_path / "clip.csv", *lines))
        return {video: inputs["stsq"].tolist() for video, inputs in found.items()}

    assert stsq("second,strred,stsq", "2,9,41", "1,8,40") == {"clip": [40, 41]}
    rows = ["same,one,1,40", "same,two,1,40", "other,one,1,50", "other,two,1,60"]
    assert stsq("video,group,second,stsq", *rows) == {"same": [40], "one/other": [50], "two/other": [60]}


def test_reading_a_tvsq_table_loads_nothing_heavy(tmp_path):
    path = write_lines(tmp_path / "t.csv", "video,second,tvsq", "a,1,50")
    code = (
        "import sys, pathlib; from studyapp.datasets.dataset import load_dataset;"
        "load_dataset(pathlib.Path(sys.argv[1]));"
        "print({'sqlalchemy', 'av', 'numba', 'scipy', 'openpyxl', 'pydantic', 'PySide6'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "set()\n"


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_gives_a_video_for_each_column(tmp_path, compressed):
    tvsq = np.array([[50.5, 60], [51, 61], [52, 62]])
    others = {"about": "text", "cells": np.array([[1, "a"]], object), "info": {"a": 1}, "z": tvsq * 1j, "n": 25}
    inputs = {"STRRED_Chao": tvsq.astype(np.uint8), "MSSIM": tvsq.astype(np.float32) / 64}
    variables = {"TVSQ": tvsq, "CI_low": tvsq - 1, "CI_high": tvsq + 3, **others, **inputs}
    savemat(tmp_path / "db.mat", variables, do_compression=compressed)
    rows = records(studyapp("preprocess", tmp_path / "db.mat").stdout)
    assert [row["tvsq"] for row in rows] == ["50.5", "51", "52", "60", "61", "62"]
    assert ",".join(rows[3]) == "video,group,second,tvsq,ci,stsq,msssim"
    assert ",".join(rows[3].values()) == "v02,v02,1,60,2,60,0.9375"


@pytest.mark.parametrize("name", ["LIVE_HTTP_DB_Data.mat", "SSCQE_result.mat"])
def test_lives_files_equal_their_table(shared, name):
    table = load_dataset(shared / "data/live-http/tvsq.csv").series
    found = load_dataset(shared / "data/live-http" / name).series
    assert len(found[0].inputs) == (8 if "DB" in name else 1)
    for ours, theirs in zip(found, table, strict=True):
        assert (ours.video, ours.group) == (theirs.video, theirs.group)
        expected = [theirs.tvsq, theirs.ci, *(theirs.inputs[name] for name in ours.inputs)]
        np.testing.assert_allclose([ours.tvsq, ours.ci, *ours.inputs.values()], expected, atol=1e-6)


@given(at=st.integers(124, 231), byte=st.integers(0, 255), cut=st.integers(0, 1))
def test_a_damaged_mat_file_is_read_or_refused_by_name(tmp_path_factory, at, byte, cut):
    path = tmp_path_factory.getbasetemp() / "damaged.mat"
    savemat(path, {"TVSQ": np.ones((3, 2))})
    data = path.read_bytes()
    path.write_bytes(data[:at] + bytes([byte]) + data[at + 1 + cut :])
    try:
        assert [len(series.tvsq) for series in load_dataset(path).series] == [3, 3]
    except InputError as error:
        assert str(path) in str(error)


def test_unusable_mat_files_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "t.mat"
    monkeypatch.setattr(matfile, "MAX_UNPACKED_BYTES", 10_000)
    for variables, message in [
        ({"mos": np.ones((3, 2))}, "no matrix TVSQ, only mos"),
        ({"TVSQ": np.ones((3, 2)), "CI_low": np.ones((3, 2))}, "CI_low and CI_high"),
        ({"TVSQ": np.full((3, 2), np.inf)}, "infinite"),
        ({"TVSQ": np.zeros((1000, 2))}, "unpacks to over"),
    ]:
        savemat(path, variables, do_compression=True)
        with pytest.raises(InputError, match=message):
            load_dataset(path)
    path.write_bytes(b"MATLAB 7.3 MAT-file" + bytes(600))
    with pytest.raises(InputError, match="-v7"):
        load_dataset(path)
