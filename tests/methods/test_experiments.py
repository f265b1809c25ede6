"""What a student may change: the order of the beats, the wavelet, the depth and the rows' length."""

import io
from itertools import pairwise

import numpy as np
import pytest

from ecgview import Lead, Record, Settings, beat_arrays, compress, compress_many, decompress
from ecgview.codec.container import Container
from ecgview.codec.contract import Context, Trace
from ecgview.codec.cutting import cut
from ecgview.codec.encoder import encode
from ecgview.codec.recipe import PAPER, RECIPES
from ecgview.codec.stages import paths
from ecgview.codec.stages.beat_array import cut_into_cycles
from ecgview.errors import InvalidRequest, UnreachableTarget
from tests.golden.make import FOLDER
from tests.methods.trips import PUBLISHED, lead_errors
from tests.synthetic import synthetic_ecg

ECG = synthetic_ecg(40, ectopic_every=4)
SORTED = Settings("spiht2d", cr=12, scenario="O")


def backwards(rows):
    return range(rows.shape[1])[::-1]


def length_of(points, order):
    return np.linalg.norm(np.diff(points[order], axis=0), axis=1).sum()


@pytest.mark.parametrize("count", [1, 2, 3, 40])
def test_points_on_a_line_are_walked_from_end_to_end(count):
    points = np.random.default_rng(0).normal(size=(count, 1))
    assert length_of(points, paths.short_path(points, "euclidean")) == pytest.approx(np.ptp(points))


def test_no_reversal_shortens_a_path():
    points = np.random.default_rng(0).normal(size=(40, 3))
    order = paths.short_path(points, "euclidean")
    reversals = ([*order[:a], *order[a:b][::-1], *order[b:]] for a in range(40) for b in range(a + 2, 41))
    assert sorted(order) == list(range(40))
    assert min(length_of(points, each) for each in reversals) > length_of(points, order) - 1e-6


def test_a_very_long_array_has_several_paths(monkeypatch):
    monkeypatch.setattr(paths, "_LONGEST_PATH", 10)
    (order,) = paths.shortest_paths(np.random.default_rng(0).normal(size=(1, 30, 16)), (range(30),), PAPER)
    assert np.sort(order.reshape(3, 10)).ravel().tolist() == list(range(30))


@pytest.mark.parametrize("scenario", ["O", "OR"])
def test_the_path_beats_the_papers_order(example, scenario):
    span, options = example.select(leads=[0], duration=120), {"recipe": "paper", "scenario": scenario}
    papers, path = (
        lead_errors("prd", span, "spiht2d", cr=24, **options, **more) for more in ({}, {"ordering": "path"})
    )
    assert path < 0.92 * papers


def test_a_paths_clusters_are_its_stretches_of_like_beats():
    arrays = beat_arrays(ECG, SORTED.replace(ordering="path"))
    heights = arrays.recorded[0, :, 0]
    assert arrays.clusters.max() >= 1 and (np.diff(arrays.clusters[arrays.order]) >= 0).all()
    assert max(heights[arrays.clusters == each].std() for each in set(arrays.clusters)) < heights.std()
    assert beat_arrays(ECG, SORTED.replace(ordering="path", clusters=5)).clusters.max() == 4


@pytest.mark.parametrize("recipe", RECIPES)
def test_automatic_clusters_are_nearly_the_best(example, recipe):
    span, options = example.select(leads=[0], duration=120), {"recipe": recipe, "ordering": "cmeans"}
    chosen, *fixed = (
        lead_errors("prdn", span, "spiht2d", cr=24, clusters=n, **options) for n in (0, 2, 8, 16)
    )
    assert chosen < 1.02 * min(fixed)


@pytest.mark.parametrize("method", ["spiht2d", "spiht3d"])
@pytest.mark.parametrize("recipe", RECIPES)
def test_the_arrays_are_the_encoders_in_millivolts(method, recipe):
    arrays = beat_arrays(ECG, Settings(method, cr=6, recipe=recipe))
    assert arrays.recorded.shape == arrays.decoded.shape == arrays.coefficients.shape
    assert np.array_equal(arrays.reordered, arrays.recorded[:, arrays.order])
    assert 0 < (arrays.decoded - arrays.recorded).std() < 0.1 * arrays.recorded.std()
    assert np.ptp(arrays.recorded) == pytest.approx(np.ptp(ECG.physical()), rel=0.2)
    marks = np.array([each.sample for each in ECG.annotations])
    assert np.abs(arrays.beats[1:, None] - marks).min(axis=1).max() < 0.05 * ECG.rate
    assert (len(arrays.beats), len(arrays.clusters)) == (len(arrays.order),) * 2
    assert (arrays.leads, arrays.scenario) == (tuple(lead.name for lead in ECG.leads), "OR")


def test_the_arrays_are_of_the_block_at_a_time(monkeypatch):
    monkeypatch.setattr("ecgview.codec.header._LONGEST_BLOCK", ECG.length // 2)
    assert beat_arrays(ECG, at=30).beats[0] == ECG.length // 2


@pytest.mark.parametrize(
    ("record", "keywords", "cause"),
    [
        (ECG, {"at": 40}, "within the record"),
        (ECG, {"settings": Settings()}, "spiht2d and spiht3d do"),
        (
            Record.from_samples(np.zeros((1, 900)), 360, [Lead("I")]),
            {"settings": SORTED.replace(rms=5)},
            "flat",
        ),
    ],
)
def test_arrays_that_do_not_exist_are_refused(record, keywords, cause):
    with pytest.raises(InvalidRequest, match=cause):
        beat_arrays(record, **keywords)


@pytest.mark.parametrize("method", ["spiht2d", "spiht3d"])
@pytest.mark.parametrize("options", [{"scenario": "O"}, {"recipe": "paper"}], ids=str)
def test_an_own_order_goes_through_the_codec_into_a_file_that_needs_nothing_else(method, options):
    settings, seen = Settings(method, rms=15, **options), []
    content = compress(ECG, settings, order=lambda rows: seen.append(rows) or backwards(rows))
    arrays = beat_arrays(ECG, settings, order=backwards)
    assert np.array_equal(seen[0], arrays.recorded)
    assert arrays.order.tolist() == list(backwards(arrays.recorded))
    assert Container(content).header.settings.options["ordering"] == "own"
    assert (decompress(content).physical() - ECG.physical()).std(axis=1).max() <= 0.015
    cut(Container(content), 25, out := io.BytesIO())
    assert decompress(out.getvalue()).samples().shape == ECG.samples().shape


def test_an_own_order_gets_each_array_and_may_spoil_it():
    record, sizes = synthetic_ecg(220, 125, leads=1), []

    def spoil(rows):
        sizes.append(rows.shape[1])
        rows[:] = 0
        return backwards(rows)

    settings = SORTED.replace(recipe="paper", prdn=5)
    assert compress(record, settings, order=spoil) == compress(record, settings, order=backwards)
    assert len(sizes) == 2 and sizes[0] == 256


def test_an_own_order_is_never_left_out_to_reach_a_ratio():
    with pytest.raises(UnreachableTarget):
        for cr in range(100, 400, 15):
            assert beat_arrays(ECG, SORTED.replace(cr=cr), order=backwards).scenario == "O"


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        (lambda rows: None, "NoneType"),
        (lambda rows: range(len(rows)), r"shape \(2,\)"),
        (lambda rows: rows, "shape"),
        (lambda rows: [[0], [1, 2]], "shape"),
        (lambda rows: rows[0, :, 0], "not integers"),
        (lambda rows: [0] * rows.shape[1], "left out row 1"),
        (lambda rows: np.arange(rows.shape[1]) + 1, "left out row 0"),
        (lambda rows: np.arange(rows.shape[1]) - 1, "left out row"),
    ],
)
def test_what_is_no_permutation_is_refused(order, cause):
    with pytest.raises(InvalidRequest, match=f"permutation.*{cause}"):
        compress(ECG, SORTED, order=order)


def test_an_order_needs_settings_that_reorder_and_the_reverse():
    for settings, cause in ((None, "needs spiht2d"), (SORTED.replace(scenario="N"), "O or OR")):
        with pytest.raises(InvalidRequest, match=cause):
            compress(ECG, settings, order=backwards)
    with pytest.raises(InvalidRequest, match="order="):
        compress(ECG, SORTED.replace(ordering="own"))
    with pytest.raises(TypeError, match="function"):
        compress(ECG, SORTED, order=[1, 0])


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("wavelet", ["haar", "dmey", "coif17", "rbio3.1"])
def test_an_awkward_wavelet_meets_a_fine_target(method, wavelet):
    assert lead_errors("rms", ECG.select(duration=7.01), method, rms=1, wavelet=wavelet).max() <= 1


@pytest.mark.parametrize("method", PUBLISHED[:5])
@pytest.mark.parametrize("recipe", RECIPES)
def test_levels_change_the_file_and_keep_the_target(method, recipe):
    span, blocks = ECG.select(duration=10), []
    for levels in (1, 3, 12):
        content = compress(span, Settings(method, rms=10, recipe=recipe, levels=levels))
        assert (decompress(content).physical() - span.physical()).std(axis=1).max() <= 0.01
        blocks.append(Container(content).block(0))
    assert all(one != other for one, other in pairwise(blocks))


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("columns", [16, 101, 1024])
def test_rows_have_the_length_asked_for(recipe, columns):
    options = {"rms": 10, "recipe": recipe, "row_length": columns}
    arrays = beat_arrays(ECG, Settings("spiht2d", **options))
    assert (arrays.recorded.shape[2], arrays.scenario) == (columns, "OR")
    for method in ("spiht3d", "sec"):
        assert lead_errors("rms", ECG.select(duration=10), method, **options).max() <= 10


def test_rows_of_an_impossible_length_are_refused():
    with pytest.raises(InvalidRequest, match="at most"):
        compress(ECG, SORTED.replace(row_length=4096))
    with pytest.raises(InvalidRequest, match="0, or a whole number from 16"):
        SORTED.replace(row_length=5)


@pytest.mark.parametrize("method", ["spiht2d", "spiht3d", "sec"])
def test_paper_resamples_by_its_filter_and_tuned_by_splines(method):
    for recipe in RECIPES:
        trace = Trace()
        encode(ECG, Settings(method, cr=8, recipe=recipe), io.BytesIO(), Context(trace=trace))
        assert trace.encoder.result(cut_into_cycles).polyphase == (recipe == "paper")


def test_spiht3d_with_every_departure_is_the_tuned_one():
    names = list(vars(PAPER))
    tuned = Settings("spiht3d", prdn=5, ordering="cmeans")
    blocks = (tuned, tuned.replace(recipe="paper", departures=names))
    assert len({Container(compress(ECG, each)).block(0) for each in blocks}) == 1


def test_a_file_of_an_earlier_release_is_still_cut_and_not_coded_again(tmp_path):
    old = FOLDER / "v1-spiht2d.ecgz"
    (result,) = compress_many(old, tmp_path, Settings("spiht2d", cr=10))
    assert Container(old).block(0).startswith(Container(result.output).block(0))
