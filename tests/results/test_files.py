import json
import os
import signal
import subprocess
import sys
import threading
import zlib
from pathlib import Path

import h5netcdf
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import symkin as sk
from tests.experiments import EVERYTHING, P

DATA = Path(__file__).parent / "data"
KINDS = pytest.mark.parametrize("function", [sk.simulate, sk.summarize])


@pytest.fixture
def saved(run_study, tmp_path):
    path = tmp_path / "study é.nc"
    run_study(sk.simulate).save(path)
    return path


def repeat(old):
    names = ["method", "tau", "runs", "seed", "parameters", "initial", "start", "on_failure"]
    options = {name: getattr(old, name) for name in names}
    options["record"] = old.species + old.observables
    if isinstance(old, sk.Summary):
        return sk.summarize(old.model, old.times, histograms=old.histograms, **options)
    return sk.simulate(old.model, old.times, **options)


@KINDS
def test_odd_names_and_sweeps_load_equal(function, run_study, odd_names, tmp_path):
    original = run_study(function, odd_names)
    original.save(tmp_path / "study.nc")
    loaded = sk.load_result(tmp_path / "study.nc")
    assert loaded == original == repeat(loaded)
    assert loaded.mean().identical(original.mean())
    assert loaded.steps.identical(original.steps)
    assert xr.load_dataset(tmp_path / "study.nc").time.values.tolist() == [0, 0.5]


@KINDS
@pytest.mark.parametrize(
    "options",
    [{"method": "tr-tr", "tau": 0.1, "on_failure": "raise", "runs": 500}, {"record": "scaled"}],
)
def test_plain_calls_load_equal(function, options, run_study, tmp_path):
    original = function(
        run_study(sk.simulate).model, 2, initial={"X": 10**12 * ("tau" in options)}, **options
    )
    original.save(str(tmp_path / "study.nc"))
    loaded = sk.load_result(str(tmp_path / "study.nc"))
    assert loaded == original == repeat(loaded)


def test_a_model_with_a_long_description(run_study, tmp_path):
    base = run_study(sk.simulate).model
    model = sk.Model(base.reactions, base.initial, base.parameters, name="long" * 10**6)
    result = sk.simulate(model, 1)
    result.save(tmp_path / "long.nc")
    assert sk.load_result(tmp_path / "long.nc") == result


def test_plain_xarray_opens_a_file(saved, run_study):
    result, data = run_study(sk.simulate), xr.load_dataset(saved)
    assert data["counts"].equals(result.counts)
    assert data["counts"].dtype == np.int64
    assert_array_equal(data["observables"].sel(observable="scaled"), result["scaled"])
    assert_array_equal(data["tallies"].sel(tally="firings"), result.steps)
    assert (data.method, int(data.seed), data.symkin_version) == ("ssa", 2**100 + 1, sk.__version__)


def test_files_of_format_1_still_load():
    result, summary = (sk.load_result(DATA / f"{kind}-1.nc") for kind in ("result", "summary"))
    for loaded in result, summary:
        assert (loaded.version, loaded.seed, loaded.runs) == ("0.1.0", 2**100 + 1, 4)
        assert (loaded.method.name, loaded.tau, loaded.start) == ("tr-tr", 0.05, -1)
        assert loaded.times.tolist() == [0, 0.5]
        assert loaded.model.parameters == dict(
            zip(sk.parameters("birth death scale"), [10, 1, 2], strict=True)
        )
        assert loaded.parameters["death"] == 0.5
        assert loaded.parameters["scale"].values.tolist() == [1, 2, 3, 0.1]
        assert loaded.initial["X"].tolist() == [0, 7]
    assert result["X"].sel(birth=20, X=7, time=0.5).values.tolist() == [26, 12, 25, 27]
    assert_allclose(result["scaled"], result["X"] * result["X"].scale + result.times)
    assert_allclose(summary.mean().to_array(), result.mean().to_array())
    assert_allclose(summary.var().to_array(), result.var().to_array())
    assert_array_equal(summary.histogram("X").above, (result["X"] > 10).sum("run"))


def test_files_of_format_2_still_load_and_resume():
    result, summary = (sk.load_result(DATA / f"{kind}-2.nc") for kind in ("result", "summary"))
    for loaded in result, summary:
        assert (loaded.model, loaded.stop) == (EVERYTHING, P > 40)
        assert loaded.parameters["wait"].tolist() == [1, 2]
    assert_array_equal(summary.stopped[:, -1], result.stop_times.count("run"))
    assert 0 < result.stop_times.count() < 12
    assert summary.fired.equals(result.fired.sum("run"))
    assert xr.load_dataset(DATA / "result-2.nc")["fired"].equals(result.fired)
    # No more transcripts are begun, so those that arrive were waiting in the file.
    later = result.resume([8], parameters={"made": 0}, stop=P < 0)
    begun, gone = (result.fired[:, :, -1, j] + later.fired[:, :, -1, j].values for j in (0, 1))
    running = result.stop_times.isnull().values
    assert_array_equal(later["M"].values[running, -1], (begun - gone).values[running])


@KINDS
def test_names_that_format_2_took_are_still_free(function, tmp_path):
    X, names = sk.species("X"), ["reaction", "fired", "stopped", "endings"]
    dose = sk.Event(sk.time > 1, {X: X + 1})
    model = sk.Model([sk.Reaction(0, X, 1)], {}, dict.fromkeys(names, 1), events=[dose])
    given = {name: [1, 2] for name in names}
    original = function(model, [2], stop=X > 2, count_firings=True, parameters=given)
    original.save(tmp_path / "study.nc")
    assert sk.load_result(tmp_path / "study.nc") == original
    assert original.fired.dims[:2] == ("reaction_", "fired")


def test_a_newer_format_is_refused(saved):
    with h5netcdf.File(saved, "r+") as file:
        file.attrs.update(symkin_format=4, symkin_version="9.0")
    with pytest.raises(ValueError, match=r"format version 4, from a newer symkin \(9.0\).*upgrade"):
        sk.load_result(saved)


def test_other_files_are_refused(saved, tmp_path):
    other = tmp_path / "other.nc"
    with pytest.raises(FileNotFoundError):
        sk.load_result(other)
    xr.Dataset({"counts": ("run", [1])}).to_netcdf(other, engine="h5netcdf")
    with pytest.raises(ValueError, match="not a file that symkin saved"):
        sk.load_result(other)
    data = xr.load_dataset(saved).drop_encoding()
    swapped = data.transpose("birth", "time", "run", "X", ...)
    for changed in data.isel(run=[0, 1]), swapped, data.assign_coords(time=[0.0, 30.0]):
        changed.to_netcdf(other, engine="h5netcdf")
        with pytest.raises(ValueError, match="changed after symkin saved it"):
            sk.load_result(other)
    for content in b"", b"run,time,X\n", saved.read_bytes()[:-100]:
        other.write_bytes(content)
        with pytest.raises(ValueError, match="other.nc: it is damaged, or is not a NetCDF file"):
            sk.load_result(other)


def test_one_changed_bit_is_noticed(saved):
    content = saved.read_bytes()
    for part in sk.load_result(saved).counts.values.tobytes(), b'"seed": 126':
        damaged = bytearray(content)
        damaged[content.index(part) + 8] ^= 2
        saved.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            sk.load_result(saved)


def test_text_in_a_file_is_never_run(saved, tmp_path):
    marker = tmp_path / "ran"
    with h5netcdf.File(saved, "r+") as file:
        header = json.loads(file.attrs["symkin_header"])
        header["model"]["observables"]["scaled"] = f"open({str(marker)!r}, 'w')"
        text = json.dumps(header)
        file.attrs.update(symkin_header=text, symkin_checksum=zlib.crc32(text.encode()))
    with pytest.raises(ValueError, match="which is not a species"):
        sk.load_result(saved)
    assert not marker.exists()


def test_a_full_disk_leaves_the_older_file_whole(saved):
    program = """
import errno, resource, sys
import symkin as sk
result = sk.simulate(sk.load_result(sys.argv[1]).model, 5, runs=3000)
for size in 100, 10_000, 200_000:
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    try:
        result.save(sys.argv[1])
    except OSError as error:
        print(error.errno == errno.EFBIG)
"""
    before = saved.read_bytes()
    done = subprocess.run([sys.executable, "-c", program, saved], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "True\n" * 3, "")
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_ctrl_c_leaves_the_older_file_whole(saved, run_study, monkeypatch):
    def interrupt(*_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = saved.read_bytes()
    monkeypatch.setattr("symkin.results.netcdf._add_coordinates", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run_study(sk.summarize).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_saving_again_keeps_links_and_permissions(saved, run_study, tmp_path):
    link = tmp_path / "latest.nc"
    link.symlink_to(saved)
    saved.chmod(0o640)
    run_study(sk.summarize).save(link)
    assert link.is_symlink()
    assert saved.stat().st_mode & 0o777 == 0o640
    assert isinstance(sk.load_result(saved), sk.Summary)


def test_a_wrong_path_is_named(run_study, tmp_path):
    result = run_study(sk.simulate)
    with pytest.raises(FileNotFoundError, match="missing/study.nc"):
        result.save(tmp_path / "missing" / "study.nc")
    with pytest.raises(IsADirectoryError):
        result.save(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="Not an ordinary file"):
        result.save(tmp_path / "pipe")
