import subprocess

import numpy as np
import pytest

import extrap

SOUNDINGS = "[uplink]\nue_ports = 2\ncomb = 2\n[confidence]\ngroup_tones = 8\n"


def wave(engine, band, delay_s=40e-9):
    return np.tile(np.exp(-2j * np.pi * band.frequencies_hz * delay_s), (engine.info.ports, 1))


def noisy(frame, seed=1):
    random = np.random.default_rng(seed)
    return frame + 0.01 * (random.normal(size=frame.shape) + 1j * random.normal(size=frame.shape))


def nmse_db(predicted, truth):
    return 10 * np.log10(np.sum(abs(predicted - truth) ** 2) / np.sum(abs(truth) ** 2))


def test_one_frame(engine):
    got = engine.predict(noisy(wave(engine, engine.info.uplink)))
    assert got.status == "ok" and type(got.predicted_nmse_db) is float and got.predicted_nmse_db < -25
    assert got.downlink.shape == (128, 32) and got.downlink.dtype == np.complex64
    assert nmse_db(got.downlink, wave(engine, engine.info.downlink)) < -25
    assert got.paths.delay_s == pytest.approx([40e-9], abs=1e-10)
    assert abs(got.paths[0].gain[0]) == pytest.approx(1, 0.01)
    assert (got.noise_power, got.interference_power) == pytest.approx((2e-4, 2e-4), 0.2)
    assert got.group_nmse_db.shape == (engine.info.groups,) and (got.group_nmse_db < -20).all()
    assert not (got.cut_short or got.fallback or got.tracked or got.network_failed)
    assert engine.faults() == extrap.Faults(0, "", "")


def test_a_batch_keeps_its_good_frames(engine):
    good = noisy(wave(engine, engine.info.uplink))
    got = engine.predict([good, good * np.nan, good * 0, good], budget_ns=[0, 0, 0, 1], noise_power=1.8e-4)
    assert list(got.status) == ["ok", "non_finite", "silent", "ok"]
    assert [len(paths) for paths in got.paths] == [1, 0, 0, 1] and not got.downlink[1:3].any()
    assert list(got.cut_short) == [False, False, False, True] and got.noise_power[0] == pytest.approx(1.8e-4)
    assert engine.predict(np.zeros((0, 128, 32))).downlink.shape == (0, 128, 32)


def test_any_memory_order_and_number_type(engine):
    frame = noisy(wave(engine, engine.info.uplink)).astype(np.complex64)
    want = engine.predict(frame).downlink
    for form in np.asfortranarray(frame), frame.astype(">c16"), frame.repeat(2, 1)[:, ::2], frame.tolist():
        assert np.array_equal(engine.predict(form).downlink, want)


@pytest.mark.parametrize("config", ["", "[input]\nfft_order = true\nconjugate = true\n"])
def test_the_answers_are_those_of_extrap_run(root, tmp_path, configure, config):
    path = configure(config)
    for arguments in (["simulate", "--frames", "4", "--seed", "3", "--uplink", "ul.npy"],
                      ["run", "ul.npy", "-o", "dl.npy", "--config", path, "--apply-input"]):
        subprocess.run([root / "bin/extrap", *arguments], cwd=tmp_path, check=True)
    with extrap.Engine(path) as engine:
        assert np.array_equal(engine.predict(np.load(tmp_path / "ul.npy")).downlink, np.load(tmp_path / "dl.npy"))


def test_ue_ports_ranges_and_tracking(configure):
    with extrap.Engine(configure(SOUNDINGS)) as engine:
        gains = np.array([1, 2j])[:, None, None]
        whole, truth = gains * wave(engine, engine.info.uplink), gains * wave(engine, engine.info.downlink)
        hops = np.full((2, *whole.shape), np.nan, complex)
        hops[0, ..., 0:20:2] = noisy(whole, 1)[..., 0:20:2]
        hops[1, ..., 13:32:2] = noisy(whole, 2)[..., 13:32:2]
        got = engine.predict(hops, user_id=7, time_ns=[1e6, 2e6], first_tone=[0, 12], tones=20, comb_offset=[0, 1])
        assert list(got.tracked) == [False, True] and got.group_nmse_db.shape == (2, 4)
        assert max(nmse_db(downlink, truth) for downlink in got.downlink) < -20

        engine.forget(7)
        one = engine.predict(hops[0], ue_ports=2, user_id=7, time_ns=3_000_000, tones=20)
        assert one.tracked is False and np.array_equal(one.downlink, got.downlink[0])

        mixed = engine.predict([noisy(whole)] * 2, ue_ports=[2, 1]).downlink
        assert nmse_db(mixed[0], truth) < -20 and nmse_db(mixed[1, 0], truth[0]) < -20 and not mixed[1, 1].any()


@pytest.mark.parametrize("shape, fields, message", [
    ((32, 128), {}, r"shape \(32, 128\), expected \(128, 32\)"),
    ((4096,), {}, "shape"),
    ((1, 1, 1, 128, 32), {}, "shape"),
    ((1, 0, 128, 32), {}, "at least one UE port"),
    ((1, 2, 128, 32), {}, "uplink.ue_ports"),
    ((3, 128, 32), {"ue_ports": 2}, "ue_ports holds 2"),
    ((3, 128, 32), {"user_id": [1, 2]}, "one for each of 3 frames"),
    ((3, 128, 32), {"first_tone": [0, 30, 0], "tones": 8}, "frame 1: .*uplink.tones"),
    ((128, 32), {"user_id": 2 ** 32}, "user_id holds 4294967296"),
    ((128, 32), {"first_tone": -1}, "first_tone holds -1"),
    ((128, 32), {"tones": 7.5}, "tones holds 7.5"),
    ((128, 32), {"time_ns": np.nan}, "time_ns holds nan"),
    ((128, 32), {"user_id": "7"}, "user_id is of type"),
    ((128, 32), {"comb_offset": 1}, "uplink.comb"),
    ((128, 32), {"noise_power": -1}, "noise power is negative"),
])
def test_impossible_input_names_its_cause(engine, shape, fields, message):
    with pytest.raises(extrap.InputError, match=message):
        engine.predict(np.ones(shape), **fields)
