"""Where the pauses do not show the noise under the frames, the loss's interval still holds."""

import numpy as np
import pytest
from containers import write_sigmf
from io_support import ACCESS_POINT, simulate
from scipy import signal


@pytest.fixture
def measure(roomtail, tmp_path):
    def measure(pairs, *flags, kind="<i2"):
        path = write_sigmf(tmp_path / "a", np.round(pairs).astype(kind).tobytes(),
                           {"<i2": "ci16_le", "i1": "ci8"}[kind], [{"sample_start": 0}])
        flags = flags or ("--noise-figure", 8)
        return roomtail.finals(roomtail.messages("replay", path, *flags))[ACCESS_POINT]
    return measure


def codes(estimate):
    return [doubt["code"] for doubt in estimate["doubts"]]


def assert_allows_for(got, clean):
    for guard, wanted in zip(got["guards"][:2], clean["guards"]):
        for name in "l_delay", "sir":
            low, high = guard[f"{name}_ci_db"]
            assert low <= wanted[f"{name}_db"] <= (np.inf if high is None else high)


def levelled(pairs, db, samples):
    """Under a gain that follows the mean power of so many samples, and takes this off a frame."""
    power = signal.lfilter([1 / samples], [1, 1 / samples - 1], (pairs * 1.0) ** 2, 0).sum(1)
    return pairs / np.sqrt(1 + power / np.percentile(power, 95) * (10 ** (db / 10) - 1))[:, None]


@pytest.mark.parametrize("db, samples", [(10, 300), (15, 40), (6, 100)])
def test_a_gain_that_follows_the_frames_leaves_the_loss_open(measure, air, db, samples):
    clean, got = measure(air.pairs), measure(levelled(air.pairs, db, samples))
    assert codes(clean) == [] and "gain_follows" in codes(got)
    assert_allows_for(got, clean)
    assert got["guards"][0]["l_delay_ci_db"][1] is None
    assert "not the problem" not in got["verdict"]["headline"]


@pytest.mark.parametrize("block, settings", [
    ("agc_cc", (0.005, 0.1, 1)), ("agc_cc", (0.02, 0.1, 1)), ("agc2_cc", (0.1, 0.01, 1, 1)),
    ("agc3_cc", (1e-3, 1e-4, 1, 1))])
def test_gnu_radios_own_automatic_gains_are_noticed(measure, air, block, settings):
    gr = pytest.importorskip("gnuradio.gr")
    from gnuradio import analog, blocks
    samples = air.pairs.astype("f4").view("c8").ravel() / abs(air.pairs).max()
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), getattr(analog, block)(*settings), sink)
    graph.run()
    pairs = np.array(sink.data()).view(float).reshape(-1, 2)
    got = measure(pairs * 30000 / abs(pairs).max())
    assert "gain_follows" in codes(got) and "collided" not in codes(got)
    assert_allows_for(got, measure(air.pairs))


def test_a_laptops_level_is_the_cure(measure, air):
    clean, got = (measure(pairs, "--rssi", -45)
                  for pairs in (air.pairs, levelled(air.pairs, 10, 300)))
    got, clean = got["guards"][0], clean["guards"][0]
    assert got["l_delay_db"] == pytest.approx(clean["l_delay_db"], abs=1)
    assert got["l_delay_ci_db"][1] == pytest.approx(clean["l_delay_ci_db"][1], abs=1)


@pytest.fixture(scope="module")
def faint(roomtail, tmp_path_factory):
    """At an SNR that eight bits can hold. Scaled so that the noise of I or Q is 1."""
    stem = tmp_path_factory.mktemp("faint") / "air"
    pairs = simulate(roomtail, stem, 0.04, "--gap", "200:400", "--snr", 30, "--tau-r", 250)
    pairs = pairs - np.median(pairs, 0)
    blocks = pairs[:len(pairs) // 1000 * 1000].reshape(-1, 2000).std(1)
    return pairs / np.percentile(blocks, 20)


@pytest.mark.parametrize("steps", [0.1, 0.3, 0.45])
def test_rounding_that_raises_the_floor_is_allowed_for(measure, faint, steps):
    clean, got = measure(faint * 100), measure(faint * steps, kind="i1")
    assert codes(clean) == [] and "noise_hidden" in codes(got)
    assert_allows_for(got, clean)


def test_noise_that_spans_the_steps_raises_no_doubt(measure, faint):
    got = measure(np.clip(faint * 1.2, -127, 127), kind="i1")
    assert codes(got) == []
    assert np.diff(got["guards"][0]["l_delay_ci_db"]) < 3


def test_no_more_power_is_advised_for_a_signal_that_may_be_ample(measure, faint):
    def actions(estimate):
        return {action["code"] for action in estimate["verdict"]["actions"]}
    assert "move_closer" in actions(measure(faint * 100))
    assert "move_closer" not in actions(measure(faint * 0.03, kind="i1"))
