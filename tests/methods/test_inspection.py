import re

import numpy as np
import pytest

from ecgview import Lead, Record, Settings, compress
from ecgview.codec.contract import StageCache
from ecgview.codec.recipe import RECIPES
from ecgview.codec.stages import beat_array, clustering
from ecgview.codec.stages.spiht import coder as spiht
from ecgview.explain.inspection import Picture
from ecgview.explain.preview import partial, payload_range, preview
from tests.methods.trips import PUBLISHED
from tests.synthetic import synthetic_ecg

ECG = synthetic_ecg(40)
NO_BEATS = Record.from_samples(np.rint(300 * np.sin(np.arange(1400) / 7)).reshape(2, -1), 360, ECG.leads)
EMBEDDED = [method for method in PUBLISHED if method != "qrs2d"]


@pytest.mark.parametrize("record", [ECG, NO_BEATS], ids=["ecg", "no beats"])
@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("recipe", RECIPES)
def test_every_step_has_two_sentences_and_finite_arrays_for_each_lead(recipe, method, record):
    shown = preview(record, Settings(method, cr=8, recipe=recipe))
    assert sum(shown.inspection.byte_shares.values()) == len(shown.content)
    assert min(shown.inspection.byte_shares.values()) >= 0
    for step in (*shown.inspection.steps, *shown.inspection.images):
        assert len(re.findall(r"\.(?: |$)", step.explanation)) == 2, step.title
        assert len(step.title) < 24 and len(step.explanation) < 250
        by_lead = step.view.values if isinstance(step.view, Picture) else step.view.series
        assert sorted(by_lead) == [0, 1]
        arrays = [by_lead[0]] if isinstance(step.view, Picture) else by_lead[0].values()
        assert all(np.isfinite(array).all() for array in arrays)


def test_the_images_are_the_signal_reordered_and_decoded():
    shown = preview(ECG, Settings("spiht2d", cr=16)).inspection
    image, views = shown.beat_image, {step.title: step.view for step in shown.steps}
    rows, order = image.rows[1], image.order[1]
    level = ECG.physical()[1] - views["Baseline"].series[1]["baseline"]
    either_side = level[image.edges[1:-1, None] - [0, 1]]
    assert (abs(rows[1:, 0] - either_side.mean(axis=1)) < np.ptp(either_side, axis=1) / 2 + 0.03).all()
    assert (np.diff(image.clusters[1][order]) >= 0).all()
    assert image.residual[1].std() < 0.4 * rows.std()
    assert np.allclose(shown.decoded_image.values[1] + views["Error image"].values[1], rows[order], atol=1e-6)
    assert views["Error image"].values[1].std() < 0.01
    assert 0 < np.count_nonzero(views["Coefficients kept"].values[1]) < 0.3 * rows.size


@pytest.mark.parametrize("method", EMBEDDED)
def test_each_bit_plane_sharpens_the_signal(method):
    whole = preview(ECG, Settings(method, cr=8))
    first, last = payload_range(whole)
    planes = whole.inspection.bit_planes
    assert planes[0] == first and planes[-1] <= last
    errors = [np.linalg.norm(ECG.samples() - partial(whole, size)[0].samples()) for size in planes[2::2]]
    assert len(errors) >= 3 and (np.diff(errors) < 0).all()


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_cache_changes_no_byte(method):
    cache = StageCache()
    for keywords in ({"cr": 16}, {"cr": 40}, {"cr": 3}, {"cr": 16, "wavelet": "sym8"}, {"prdn": 5}):
        settings = Settings(method, **keywords)
        assert preview(ECG, settings, cache=cache).content == compress(ECG, settings)


@pytest.mark.parametrize("method", EMBEDDED)
def test_a_new_ratio_cuts_the_stream_that_is_cached(method, monkeypatch):
    cache = StageCache()
    preview(ECG, Settings(method, cr=30), cache=cache)
    monkeypatch.setattr(spiht, "encode", lambda *_: pytest.fail("the stream was coded again"))
    assert preview(ECG, Settings(method, cr=10), cache=cache).cr == pytest.approx(10, rel=0.01)


def test_another_wavelet_redoes_only_the_stages_after_reordering(monkeypatch):
    cache = StageCache()
    preview(ECG, Settings("spiht2d", cr=16), cache=cache)
    for module, name in ((beat_array, "beat_times"), (clustering, "_cluster")):
        monkeypatch.setattr(module, name, lambda *_: pytest.fail("an earlier stage ran again"))
    assert preview(
        ECG, Settings("spiht2d", cr=16, wavelet="db6"), cache=cache
    ).inspection.beat_image.reordered


@pytest.mark.parametrize("recipe", RECIPES)
def test_what_a_high_ratio_drops_is_said_and_the_true_beats_are_still_shown(example, recipe):
    span, cache = example.select(duration=60), StageCache()
    shown = [
        preview(span, Settings("spiht2d", cr=cr, recipe=recipe, signal_only=True), cache=cache).inspection
        for cr in (16, *range(60, 260, 6))
    ]
    by_scenario = {each.scenario: each for each in shown}
    parts = {name: [each.part for each in inspection.dropped] for name, inspection in by_scenario.items()}
    assert parts == {
        "OR": [],
        "O": ["centroids"],
        "N": ["centroids", "reordering"],
        None: ["centroids", "reordering", "beats"],
    }
    strips = by_scenario[None]
    assert np.array_equal(strips.beat_image.rows[0], shown[0].beat_image.rows[0])
    assert not strips.beat_image.reordered and strips.images[1].view.order is None
    assert not {"Detected beats", "Beat array", "Clusters"} & {step.title for step in strips.steps}


@pytest.mark.parametrize("method", ["spiht2d", "spiht3d", "sec", "qrs2d"])
def test_a_signal_with_no_beats_has_no_beat_image_and_says_why(method):
    shown = preview(NO_BEATS.select(duration=1.5), Settings(method, cr=4)).inspection
    assert (shown.beat_image, shown.images) == (None, [])
    assert [each.part for each in shown.dropped] == ["beats"] and "No run" in shown.dropped[0].reason


@pytest.mark.parametrize("recipe", RECIPES)
def test_qrs2d_shows_beats_with_their_qrs_and_then_its_two_parts(recipe):
    shown = preview(ECG, Settings("qrs2d", cr=8, recipe=recipe)).inspection
    recorded, estimate, rest = (each.view.values[0] for each in shown.images)
    assert abs(np.median(recorded, axis=0).argmax() - shown.beat_image.r_column) <= 1
    assert np.allclose(recorded, estimate + rest, atol=1e-5)
    assert np.median(rest[:, shown.beat_image.r_column]) < 0.3 * np.median(recorded.max(axis=1))


def test_spiht3d_gives_its_volume_without_the_derived_leads():
    one, two = ECG.samples()
    record = Record.from_samples([two - one, one, two], 360, [Lead(name) for name in ("III", "I", "II")])
    shown = preview(record, Settings("spiht3d", cr=12, recipe="paper")).inspection
    volume = shown.volume
    assert (volume.leads, volume.derived) == ((1, 2), (0,))
    assert np.array_equal(volume.values[1], shown.beat_image.rows[2][volume.order])
