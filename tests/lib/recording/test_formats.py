"""One recording gives one answer, however it was saved."""

import gzip
import json
import os
import shutil
import tarfile
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from containers import (CARRIER, RATE, encode, iq_tar, matlab, sdriq, sigmf_meta, wav,
                        write_gnuradio, write_matlab_73, write_sigmf)
from io_support import ACCESS_POINT, assert_close, figures, parse, stored
from scipy import signal


@pytest.fixture(scope="module")
def measure(roomtail):
    def measure(path, *flags, **options):
        return roomtail.finals(roomtail.messages("replay", path, *flags, **options))[ACCESS_POINT]
    return measure


@pytest.fixture(scope="module")
def answer(measure, air):
    """From the plainest form, which nothing converts."""
    with open(air.file) as raw:
        estimate = measure("-", "--format", "ci16", "--rate", "20M", stdin=raw)
    assert estimate["frames"] > 80 and estimate["tau_r_ns"] == pytest.approx(131, rel=0.15)
    return estimate


@pytest.fixture
def same(measure, answer):
    def same(*arguments, **options):
        estimate = measure(*arguments, **options)
        assert figures(estimate) == figures(answer)
        return estimate
    return same


@pytest.fixture(scope="module")
def brief(measure, air, tmp_path_factory):
    """A fifth of the air, and `same` for it: for the formats that are slow to write or read."""
    pairs = air.pairs[:160_000]
    want = figures(measure(write_sigmf(tmp_path_factory.mktemp("brief") / "a", pairs.tobytes())))
    assert want["tau_r_ns"]

    def same(*arguments):
        estimate = measure(*arguments)
        assert figures(estimate) == want
        return estimate
    return SimpleNamespace(pairs=pairs, same=same)


def complex_of(pairs):
    return (pairs / 32768).view(complex).ravel()


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("name", ["cf64", "cf32", "ci32", "cu32", "ci16", "cu16"])
def test_every_sigmf_datatype(same, air, tmp_path, name, order):
    datatype = f"{name}_{order}"
    same(write_sigmf(tmp_path / "a", encode(air.pairs, datatype), datatype))


@pytest.mark.parametrize("ending, datatype", [
    ("cf32", "cf32_le"), ("FC32", "cf32_le"), ("cfile", "cf32_le"), ("ci16", "ci16_le"),
    ("Cs16", "ci16_le"), ("sc16", "ci16_le")])
def test_raw_files_under_their_tools_names(same, air, tmp_path, ending, datatype):
    path = tmp_path / f"a.b.{ending}"
    path.write_bytes(encode(air.pairs, datatype))
    assert same(path, "--rate", "20e6", "--channel", 6)["frequency_hz"] == 2437e6


def test_eight_bit_files_equal_the_same_values_in_sixteen(measure, air, tmp_path):
    coarse = air.pairs * (32000 // np.abs(air.pairs).max()) & ~0xFF
    want = figures(measure(write_sigmf(tmp_path / "wide", coarse.astype("<i2").tobytes())))
    for ending, datatype in (("ci8", "ci8"), ("CS8", "ci8"), ("cu8", "cu8")):
        (tmp_path / f"a.{ending}").write_bytes(encode(coarse, datatype))
        assert figures(measure(tmp_path / f"a.{ending}", "--rate", "20M")) == want
        pair = write_sigmf(tmp_path / "b", encode(coarse, datatype), datatype)
        assert figures(measure(pair)) == want


@pytest.mark.parametrize("ending", ["", ".sigmf-meta", ".sigmf-data", ".sigmf-"])
def test_a_pair_by_any_of_its_names(same, air, tmp_path, ending):
    write_sigmf(tmp_path / "a.1", air.pairs.tobytes())
    assert same(f"{tmp_path}/a.1{ending}")["frequency_hz"] == CARRIER


@pytest.mark.parametrize("ending, mode", [
    ("sigmf", "w"), ("sigmf.gz", "w:gz"), ("sigmf.zip", None)])
def test_archives(brief, tmp_path, ending, mode):
    write_sigmf(tmp_path / "a", brief.pairs.tobytes())
    path = tmp_path / f"b.{ending}"
    with tarfile.open(path, mode) if mode else zipfile.ZipFile(path, "w") as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            (archive.add if mode else archive.write)(tmp_path / name, f"a/{name}")
    brief.same(path)


def test_headers_trailers_and_a_dataset_of_another_name(same, air, tmp_path):
    captures = [{"sample_start": 0, "header_bytes": 7},
                {"sample_start": 300_001, "header_bytes": 13}]
    data = b"\x7f" * 7 + air.pairs[:300_001].tobytes()
    data += b"\x7f" * 13 + air.pairs[300_001:].tobytes()
    (tmp_path / "a.bin").write_bytes(data + b"\x7f" * 4001)
    meta = sigmf_meta(captures=captures, dataset="a.bin", trailing_bytes=4001)
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    for name in ("a.sigmf-meta", "a.bin"):
        assert same(tmp_path / name)["stream_s"] == len(air.pairs) / RATE


def test_one_of_several_channels(roomtail, same, air, tmp_path):
    both = np.hstack([np.zeros_like(air.pairs), air.pairs])
    path = write_sigmf(tmp_path / "a", both.tobytes(), num_channels=2)
    same(path, "--input-channel", 1)
    assert "--input-channel" in roomtail.run("replay", path, "--json").stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_metadata_as_windows_saves_it(same, air, tmp_path, encoding):
    path = write_sigmf(tmp_path / "a", air.pairs.tobytes())
    meta = sigmf_meta(description='Büro "]}\\', sample_rate="2e7", hw=[np.nan, -np.inf, "NaN"],
                      extensions=[{"name": "x", "version": "1.0.0", "optional": False}])
    meta["annotations"] = [{"core:sample_start": 0, "x:y": [{"z": "]\\"}]}]
    text = json.dumps(meta, indent=2, ensure_ascii=False, sort_keys=True)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    same(path)


@pytest.mark.parametrize("date, time", [
    ("2024-02-29T23:59:59.99Z", "2024-03-01T00:00:00.030Z"),
    ("2024-02-29 12:00:00", "2024-02-29T12:00:00.040Z"),
    ("20240229T120000,5-0130", "2024-02-29T13:30:00.540Z"),
    ("last Tuesday", None), (4042322160, None)])
def test_sloppy_dates(same, air, tmp_path, date, time):
    captures = [{"sample_start": 0, "datetime": date}]
    assert same(write_sigmf(tmp_path / "a", air.pairs.tobytes(), captures=captures))["time"] == time


def test_gaps_and_retunes(roomtail, air, tmp_path):
    count = len(air.pairs)
    captures = [
        {"sample_start": 50, "global_index": 10**15, "frequency": CARRIER},
        {"sample_start": 50 + count, "global_index": 10**15 + count + 777, "frequency": CARRIER},
        {"sample_start": 50 + 2 * count, "frequency": 5.2e9}]
    path = write_sigmf(tmp_path / "a", air.pairs.tobytes() * 3, captures=captures, offset=50)
    messages = roomtail.messages("replay", path)
    status = roomtail.last_status(messages)
    assert (status["samples"], status["samples_lost"]) == (3 * count, 777)
    frames = {m["frequency_hz"]: m["frames"] for m in messages
              if m["type"] == "estimate" and m["final"] and m["transmitter"]}
    assert frames == {CARRIER: pytest.approx(2 * frames[5.2e9], abs=2), 5.2e9: frames[5.2e9]}


def test_bursts_are_placed_by_their_dates(roomtail, air, tmp_path):
    captures = [{"sample_start": 0, "datetime": "2024-01-01T00:00:00.000Z"},
                {"sample_start": 400_000, "datetime": "2024-01-01T00:00:07.000Z"}]
    path = write_sigmf(tmp_path / "a", air.pairs.tobytes(), captures=captures)
    status = roomtail.last_status(roomtail.messages("replay", path))
    assert (status["stream_s"], status["samples_lost"]) == (7.02, 0)


def test_gqrx_names_give_everything(same, air, tmp_path):
    path = tmp_path / "gqrx_20240229_120000_5200000000_20000000_fc.raw"
    path.write_bytes(encode(air.pairs, "cf32_le"))
    assert same(path)["frequency_hz"] == 5.2e9


@pytest.mark.parametrize("form", [
    {}, {"rf64": True}, {"size": 0}, {"bits": 32, "tag": 3}, {"bits": 24, "extensible": True}])
def test_wav(same, air, tmp_path, form):
    data = encode(air.pairs, {16: "ci16_le", 24: "ci32_le", 32: "cf32_le"}[form.get("bits", 16)])
    if form.get("bits") == 24:
        data = np.frombuffer(data, np.uint8).reshape(-1, 4)[:, 1:].tobytes()
    (tmp_path / "a.WAV").write_bytes(wav(data, **form))
    assert same(tmp_path / "a.WAV")["stream_s"] == len(air.pairs) / RATE


@pytest.mark.parametrize("piped", [False, True])
def test_a_wav_whose_header_was_never_updated(roomtail, answer, air, tmp_path, piped):
    content = wav(air.pairs.tobytes(), size=400_000)
    (tmp_path / "a.wav").write_bytes(content)
    done = roomtail.run("replay", "-" if piped else tmp_path / "a.wav", "--json", input=content,
                        text=False)
    assert figures(roomtail.finals(parse(done.stdout))[ACCESS_POINT]) == figures(answer)
    assert b"header" in done.stderr


@pytest.mark.parametrize("variables, options", [
    (lambda p: {"Fs": RATE, "iq": complex_of(p), "taps": [1j] * 9}, {"do_compression": True}),
    (lambda p: {"XDelta": 1 / RATE, "Y": complex_of(p).astype("c8")[:, None]}, {}),
    (lambda p: {"capture": {"sample_rate": np.int32(RATE), "data": p}}, {}),
    (lambda p: {"fs": np.int64(RATE), "iq": p, "index": np.ones((len(p) + 1, 2), "i8")}, {}),
    (lambda p: {"fs": RATE, "I": p[:, 0], "Q": p[:, 1]}, {"do_compression": True}),
    (lambda p: {"fs": RATE, "x": complex_of(p)}, {"format": "4"})])
def test_matlab(brief, tmp_path, variables, options):
    (tmp_path / "a.mat").write_bytes(matlab({**variables(brief.pairs), "fc": CARRIER}, **options))
    assert brief.same(tmp_path / "a.mat")["frequency_hz"] == CARRIER


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}, None])
@pytest.mark.parametrize("shape, channel", [
    (lambda p: complex_of(p)[None].astype("c8"), 0), (lambda p: p, 0),
    (lambda p: np.outer([0, 1], complex_of(p)), 1)])
@pytest.mark.parametrize("turned", [False, True])
def test_matlab_gives_every_sample_in_any_version_and_shape(roomtail, air, tmp_path, options, shape,
                                                            channel, turned):
    pairs, path = air.pairs[:70_000], tmp_path / "a.mat"
    variables = {"fs": RATE, "iq": shape(pairs).T if turned else shape(pairs)}
    if options is None:
        write_matlab_73(path, variables)
    else:
        path.write_bytes(matlab(variables, **options))
    scale = 32768 if variables["iq"].dtype.kind == "i" else 1
    roomtail.run("replay", path, "--input-channel", channel, "--float-scale", scale, "--record",
                 tmp_path / "b")
    assert np.array_equal(stored(tmp_path / "b"), pairs)


@pytest.mark.parametrize("options", [{}, {"compression": "gzip"}])
def test_matlab_73_with_two_signals_and_two_antennas(roomtail, brief, tmp_path, options):
    both = np.outer(complex_of(brief.pairs), [0, 1])
    write_matlab_73(tmp_path / "a.mat", {"fs": RATE, "rx": both, "tx": 0 * brief.pairs}, **options)
    brief.same(tmp_path / "a.mat", "--variable", "rx", "--input-channel", 1)
    said = roomtail.run("replay", tmp_path / "a.mat", "--duration", 0.001).stderr
    assert "--variable picks" in said


def test_a_library_that_was_moved_without_its_mat_worker_says_so(roomtail, air, tmp_path):
    (tmp_path / "a.mat").write_bytes(matlab({"fs": RATE, "iq": air.pairs}))
    moved = shutil.copy(roomtail.build / "lib/libroomtail.so.0", tmp_path)
    environment = {**os.environ, "LD_PRELOAD": moved}
    said = roomtail.run("replay", tmp_path / "a.mat", env=environment, status=1).stderr
    assert f"cannot start {tmp_path}/roomtail/mat-worker" in said
    shutil.copytree(roomtail.build / "lib/roomtail", tmp_path / "roomtail")
    roomtail.run("replay", tmp_path / "a.mat", env=environment)


def test_matlab_73_cannot_name_another_file_for_its_samples(roomtail, air, tmp_path):
    write_matlab_73(tmp_path / "a.mat", {"iq": air.pairs},
                    external=[(str(tmp_path / "other"), 0, air.pairs.nbytes)])
    done = roomtail.run("replay", tmp_path / "a.mat", "--rate", "20M", "--json", status=1)
    assert "damaged" in done.stderr and parse(done.stdout)[-1]["samples"] == 0


@pytest.mark.parametrize("name, content, channel", [
    ("a.iq.tar", lambda p: iq_tar(p), 0),
    ("a.iq.tar.gz", lambda p: gzip.compress(iq_tar((p / 32768).astype("<f4")), 1), 0),
    ("renamed", lambda p: iq_tar(np.hstack([0 * p, p]), channels=2), 1),
    ("a.sdriq", lambda p: sdriq(p), 0),
    ("renamed", lambda p: sdriq(p, 24, time=1_709_208_000), 0)])
def test_iq_tar_and_sdriq_give_everything(same, air, tmp_path, name, content, channel):
    (tmp_path / name).write_bytes(content(air.pairs))
    estimate = same(tmp_path / name, "--input-channel", channel)
    assert (estimate["frequency_hz"], estimate["time"]) == (CARRIER, "2024-02-29T12:00:00.040Z")


def test_iq_tar_in_magnitude_and_phase(measure, answer, air, tmp_path):
    samples = complex_of(air.pairs)
    (tmp_path / "a.iq.tar").write_bytes(iq_tar(np.c_[abs(samples), np.angle(samples)], "polar"))
    assert_close(measure(tmp_path / "a.iq.tar"), answer, 0.002, 0.05)


@pytest.mark.parametrize("head, row, encoding, channel", [
    ("", "{}, {}\n", "ascii", 0), ("", "0, 0, {}, {}\r\n", "ascii", 1),
    ("when,Q,I,note\n", "12:00,{1},{0},ok\n", "ascii", 0),
    (",I,Q\n", "7,{},{}\n", "ascii", 0), ("\tI\tQ\n", "7\t{}\t{}\n", "ascii", 0),
    (",I,Q\n", ",{},{}\n", "ascii", 0),
    ("Sample no.,Time (s),I (V),Q (V)\n", "7,0.5,{},{}\n", "ascii", 0),
    ("A title\n\nt;I;Q\n", "0,5;{},0;{},0\n", "utf-16", 0)])
def test_samples_as_text(brief, tmp_path, head, row, encoding, channel):
    text = head + "".join(row.format(*pair) for pair in brief.pairs.tolist())
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    brief.same(tmp_path / "a.csv", "--rate", "20M", "--input-channel", channel)


def test_a_rate_just_under_20m_is_taken_for_it(same, air, tmp_path):
    same(write_sigmf(tmp_path / "a", air.pairs.tobytes(), sample_rate=19_999_999))


def test_an_instruments_rate(roomtail, measure, tmp_path):
    roomtail.run("simulate", tmp_path / "a", "--rate", "40M", "--duration", 0.01, "--gap", "50:99")
    fast = signal.resample_poly(stored(tmp_path / "a") * 1.0, 8, 1, window=("kaiser", 9))
    np.round(fast).astype("<i2").tofile(tmp_path / "b.ci16")
    assert_close(measure(tmp_path / "b.ci16", "--rate", "320M"), measure(tmp_path / "a"), 0.02, 0.3)


def test_twelve_bits_in_sixteen_get_their_full_scale(roomtail, air, tmp_path):
    def levels(pairs, *flags):
        path = write_sigmf(tmp_path / "a", pairs.astype("<i2").tobytes())
        status = roomtail.last_status(roomtail.messages("replay", path, *flags))
        return status["noise_dbfs"], status["peak_dbfs"], status["warnings"]
    assert levels(air.pairs >> 4, "--bits", 12) == levels(air.pairs & ~15)


@pytest.mark.parametrize("shape, channel", [
    (lambda p: complex_of(p), 0), (lambda p: complex_of(p).astype(">c8")[None], 0),
    (lambda p: p, 0), (lambda p: p.T, 0), (lambda p: np.outer([0, 1], complex_of(p)), 1),
    (lambda p: np.outer(complex_of(p), [0, 0, 1]), 2),
    (lambda p: np.outer([0, 1], complex_of(p)).T, 1)])
def test_numpy(same, air, tmp_path, shape, channel):
    np.save(tmp_path / "a.npy", shape(air.pairs))
    same(tmp_path / "a.npy", "--rate", "20M", "--input-channel", channel)


@pytest.mark.parametrize("detached", [False, True])
def test_gnuradio_metadata(roomtail, same, air, tmp_path, detached):
    samples, start = complex_of(air.pairs), 1_709_208_000
    tags = [(0, "rx_freq", CARRIER), (0, "rx_time", (start, 0.25))]
    write_gnuradio(tmp_path / "a.dat", samples, tags, detached)
    estimate = same(tmp_path / "a.dat")
    assert (estimate["frequency_hz"], estimate["time"]) == (CARRIER, "2024-02-29T12:00:00.290Z")
    overflow = (250_000, "rx_time", (start, 0.25 + (250_000 + 4321) / RATE))
    write_gnuradio(tmp_path / "b.dat", samples, tags + [overflow], detached)
    status = roomtail.last_status(roomtail.messages("replay", tmp_path / "b.dat"))
    assert (status["samples"], status["samples_lost"]) == (len(samples), 4321)


def test_a_pipe_in_any_pieces(roomtail, answer, air):
    done = roomtail.run("replay", "-", "--json", input=wav(air.pairs.tobytes()), text=False)
    assert figures(roomtail.finals(parse(done.stdout))[ACCESS_POINT]) == figures(answer)


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 0.01, 32768, 1e30, 1e200])
def test_floats_of_any_scale(measure, answer, air, tmp_path, scale):
    np.save(tmp_path / "a.npy", complex_of(air.pairs) * scale)
    estimate = measure(tmp_path / "a.npy", "--rate", "20M")
    assert estimate["frames"] == answer["frames"]
    assert_close(estimate, answer, 0.002, 0.05)


def test_nan_and_infinity_are_counted_and_spoil_nothing(roomtail, answer, air, tmp_path):
    samples = complex_of(air.pairs).astype(np.complex64)
    samples[[5, 9000, 20_000]] = [np.nan, np.inf, complex(0, -np.inf)]
    samples[30_000:31_000] = np.nan
    samples.tofile(tmp_path / "a.cf32")
    messages = roomtail.messages("replay", tmp_path / "a.cf32", "--rate", "20M")
    assert roomtail.last_status(messages)["samples_invalid"] == 1003
    assert_close(roomtail.finals(messages)[ACCESS_POINT], answer, 0.02, 0.3)


def test_a_file_cut_in_mid_sample(roomtail, same, air, tmp_path):
    (tmp_path / "a.ci16").write_bytes(air.pairs.tobytes() + b"abc")
    same(tmp_path / "a.ci16", "--rate", "20M")
    assert "middle of a sample" in roomtail.run("replay", tmp_path / "a.ci16", "--rate=20M").stderr


def test_swapped_i_and_q(same, air, tmp_path):
    same(write_sigmf(tmp_path / "a", air.pairs[:, ::-1].tobytes()), "--swap-iq")


@pytest.mark.parametrize("name, samples", [("0x0", 1700), ("0x1", 400)])
def test_iqengines_pairs_open_given_a_rate(roomtail, tmp_path, name, samples):
    folder = roomtail.root.parent / "shared/formats/sigmf/iqengine"
    if not folder.exists():
        pytest.skip("the public samples are not beside the checkout")
    assert "--rate" in roomtail.run("replay", folder / name, status=2).stderr
    messages = roomtail.messages("replay", folder / name, "--rate", "20M")
    assert roomtail.last_status(messages)["samples"] == samples


def test_a_pair_in_capitals(same, air, tmp_path):
    shutil.copy(air.file, tmp_path / "A.SIGMF-DATA")
    (tmp_path / "A.SIGMF-META").write_text(json.dumps(sigmf_meta("CI16_LE")))
    same(tmp_path / "A.SIGMF-DATA")
