"""The recipe "paper": its settings, and the steps that set each paper apart."""

import io
import json
import math

import numpy as np
import pytest

from ecgview import Lead, Record, Settings, compress, decompress
from ecgview.codec.blocks import decode_block
from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.container import Container
from ecgview.codec.contract import Context, Trace
from ecgview.codec.cutting import cut
from ecgview.codec.encoder import encode
from ecgview.codec.methods import espiht, qrs2d, sec, spiht1d, spiht2d, spiht3d
from ecgview.codec.methods.qrs2d.run_length import read_plain_group, write_plain_group
from ecgview.codec.recipe import DEPARTURES, PAPER
from ecgview.codec.stages import reordering
from ecgview.codec.stages.baseline import estimate_baseline
from ecgview.codec.stages.beat_array import Cycles, normalise_periods
from ecgview.codec.stages.clustering import cluster_beats
from ecgview.codec.stages.spiht import coder
from ecgview.codec.stages.spiht.trees import PARENT, build_trees
from ecgview.errors import DamagedFile, InvalidRequest
from ecgview.explain.command_line import compress_command
from tests.codec.measures import ratio
from tests.methods.trips import PUBLISHED, lead_errors
from tests.synthetic import synthetic_ecg

ECG = synthetic_ecg(30)
LONG = synthetic_ecg(220, 125, leads=1)  # a little over 256 beats
NAMES = [each.name for each in DEPARTURES]


def traced(record, method, **keywords):
    """The encoder's run, and the side information that a decoder reads from the file alone."""
    trace, out = Trace(), io.BytesIO()
    encode(record, Settings(method, recipe="paper", **{"cr": 8, **keywords}), out, Context(trace=trace))
    container = Container(out.getvalue())
    decode_block(container.header, 0, container.block(0), Context(trace=trace))
    module = {each.__name__.split(".")[-1]: each for each in (spiht2d, spiht3d, spiht1d, espiht, sec, qrs2d)}
    return trace, trace.decoder.result(module[method].read_side_information)


def child_counts(decompositions):
    parents = build_trees(decompositions).nodes[:, PARENT]
    return np.bincount(parents[parents >= 0], minlength=len(parents))


def test_tuned_is_the_default_and_leaves_no_mark():
    settings = Settings("spiht2d", cr=16)
    assert settings == Settings("spiht2d", cr=16, recipe="tuned")
    assert "recipe" not in settings.keywords()


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_paper_file_names_its_recipe_and_meets_its_targets(method):
    settings = Settings(method, cr=10, recipe="paper")
    content = compress(ECG, settings)
    assert Container(content).header.settings == settings
    assert 10 <= ratio(ECG, content) <= 10.2
    for microvolts in (30, 1):  # the second is finer than 256 greys or 8-bit words
        assert lead_errors("rms", ECG, method, rms=microvolts, recipe="paper").max() <= microvolts


def test_a_recipe_brings_its_defaults_and_follows_the_method():
    paper = Settings("espiht", cr=8, parts=2).replace(recipe="paper")
    assert paper.options == {"wavelet": "bior4.4", "coding": "plain", "parts": 2, "levels": 0}
    assert paper.replace(recipe="tuned").options["coding"] == "arithmetic"
    assert paper.replace(method="sec").recipe == "paper"
    assert paper.replace(method="predictive").recipe == "tuned"


def test_departures_survive_json_and_a_command_line():
    settings = Settings("spiht2d", cr=8, recipe="paper", departures="arithmetic, rigid_qrs")
    assert settings.departures == ("rigid_qrs", "arithmetic")
    assert Settings(**json.loads(json.dumps(settings.keywords()))) == settings
    assert "--recipe paper --departures" in compress_command("a.hea", "a.ecgz", settings)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "spiht2d", "recipe": "best"}, "tuned or paper"),
        ({"recipe": "paper"}, "follows no paper"),
        ({"method": "spiht2d", "departures": ["arithmetic"]}, "every departure"),
        ({"method": "sec", "recipe": "paper", "departures": ["arithmetic"]}, "no departure"),
    ],
)
def test_a_recipe_that_does_not_exist_is_refused(keywords, message):
    with pytest.raises(InvalidRequest, match=message):
        Settings(cr=8, **keywords)


def test_each_departure_changes_the_file_and_all_of_them_make_the_tuned_one():
    def payload(**keywords):
        content = compress(LONG, Settings("spiht2d", prdn=6, signal_only=True, **keywords))
        assert decompress(content).samples().shape == (1, LONG.length)
        return Container(content).block(0)

    singles = [payload(recipe="paper", departures=names) for names in ([], *([name] for name in NAMES))]
    assert len(set(singles)) == len(NAMES) + 1
    assert payload(recipe="paper", departures=NAMES) == payload(ordering="cmeans")
    assert payload(recipe="paper", departures=NAMES, ordering="path") == payload()


def test_a_paper_file_can_be_cut():
    out = io.BytesIO()
    cut(Container(compress(ECG, Settings("spiht2d", cr=8, recipe="paper"))), 12, out)
    direct = compress(ECG, Settings("spiht2d", cr=12, recipe="paper"))
    assert Container(out.getvalue()).block(0) == Container(direct).block(0)


def test_spiht2d_has_arrays_of_256_by_256_on_whole_samples_in_a_pyramid_of_plain_bits():
    _, side = traced(LONG, "spiht2d")
    cycles, (first, second) = side.cycles, side.beat_decompositions
    assert (cycles.ticks, cycles.columns, cycles.head, cycles.tail) == (1, 256, 0, 0)
    assert (first.shape, first.time_levels, first.pyramid) == ((1, 256, 256), 8, True)
    assert second.rows == cycles.count - 256
    assert sorted(side.ordering.order[:256]) == list(range(256))
    assert not side.variant.arithmetic
    assert side.centroids.levels == 4


def test_spiht2d_ranks_the_rows_of_each_cluster_by_their_distance():
    heights = np.random.default_rng(0).permutation([0, 1, -2, 3, -4, 5, -6, 7, -4.5])
    rows = np.concatenate([100 + heights, -100 + heights])[None, :, None] * np.hanning(64)
    ordering = cluster_beats(rows, (range(18),), 2, PAPER)
    assert ordering.clusters[ordering.order].tolist() == [0] * 9 + [1] * 9
    distances = np.abs(np.tile(heights, 2)[ordering.order]).reshape(2, 9)
    assert (np.diff(distances) > 0).all()


@pytest.mark.parametrize("rows", [1, 2, 256, 700])
def test_an_exact_order_comes_back_from_the_fewest_bits(rows):
    random = np.random.default_rng(rows)
    array = reordering.ArrayOrder(np.arange(rows) % min(rows, 3) * rows + random.permutation(rows), rows)
    out = ByteWriter()
    reordering.write_ordering(out, reordering.Ordering((array,)), binned=False)
    back = reordering.read_ordering(ByteReader(bytes(out)), (range(rows),), binned=False)
    assert np.array_equal(back.order, array.order) and np.array_equal(back.clusters, array.clusters)
    assert len(out) <= math.lgamma(rows + 1) / math.log(256) + 8


def test_an_order_that_is_no_permutation_is_damage():
    with pytest.raises(DamagedFile, match="order"):
        reordering.read_ordering(ByteReader(bytes([0, 6])), (range(3),), binned=False)


def test_cycles_are_stretched_evenly_and_what_does_not_fit_is_not_aliased():
    cycles, times = Cycles(np.array([-1, 799, 1799, 2700]), 1, 256, polyphase=True), np.arange(2600.0)
    ramp, tone = normalise_periods(np.array([times, np.sin(2 * np.pi * 0.3 * times)]), cycles)[:, 1]
    assert np.allclose(ramp[20:-20], np.linspace(799, 1799, 257)[20:-21], atol=0.2)
    assert np.abs(tone[20:-20]).max() < 0.01


def test_the_papers_baseline_ends_where_the_details_are_weakest():
    times = np.arange(36_000) / 360
    pulse, breathing, drift = (np.sin(2 * np.pi * hertz * times) for hertz in (2, 0.26, 0.03))
    for slow in (breathing + drift, drift):
        error = estimate_baseline((pulse + slow)[None], 360, None)[0] - slow
        assert error[4000:-4000].std() < 0.1


def test_spiht3d_has_arrays_of_128_by_128_and_eight_children():
    lead = LONG.samples()[0, : 110 * 125]
    record = Record.from_samples([np.roll(lead, n) for n in range(8)], 125, [Lead(f"V{n}") for n in range(8)])
    first, _ = traced(record, "spiht3d", cr=30)[1].beat_decompositions
    assert (first.shape, first.lead_levels) == ((8, 128, 128), 3)
    assert child_counts((first,)).reshape(first.shape)[2, 40, 40] == 8


def test_spiht1d_gives_the_later_half_of_the_approximation_two_children_each():
    _, side = traced(ECG.select(leads=[0], duration=1024 / 360), "spiht1d", cr=4)
    parents = build_trees(side.decompositions).nodes[:, PARENT]
    assert np.array_equal(parents[32:], np.arange(32, 1024) // 2)
    assert (side.header, side.variant) == (b"", coder.Variant(arithmetic=False))


def test_espiht_saves_the_test_of_l_and_tells_the_decoder_no_frontier():
    trace, side = traced(ECG, "espiht")
    assert side.variant == coder.Variant(arithmetic=False, skips_implied=True, frontiers=None)
    assert side.interleaving == trace.encoder.result(espiht.find_thresholds).interleaving


def test_sec_scales_every_beat_into_an_image_of_whole_greys():
    trace, side = traced(ECG, "sec")
    greys = trace.encoder.result(sec.to_grey_image) / side.scale.grey_size + sec.WHITE / 2
    assert np.allclose(greys, np.rint(greys)) and (round(greys.min()), round(greys.max())) == (0, 255)
    assert np.ptp(np.ptp(greys[0], axis=1)) < 0.03 * np.ptp(greys[0])
    assert (side.image.columns, side.image.time_levels, side.variant.arithmetic) == (256, 4, False)
    roots = child_counts((side.image,)).reshape(side.image.shape)[0, :2, :2]
    assert roots[0].tolist() == [0, 4]


def test_qrs2d_has_one_typical_qrs_one_mean_and_fixed_fields():
    trace, side = traced(synthetic_ecg(60, leads=1, ectopic_every=0), "qrs2d")
    peaks = side.tiling.peaks
    assert len(side.sections["beat positions"]) == 2 + math.ceil(9 * len(peaks) / 8)
    assert len(side.sections["QRS estimate"]) == 1 + 5 + 2  # a shift, 36 bits and 12
    assert side.means.levels.shape == (1, 1)
    assert [each.rows for each in side.pyramids] == [32] * math.ceil((len(peaks) - 1) / 32)
    complexes = peaks[:, None] + np.arange(-10, 11)
    before, after = trace.encoder.block.samples[0], trace.encoder.result(qrs2d.subtract_estimate)[0]
    assert after[complexes].std(axis=1).mean() < 0.4 * before[complexes].std(axis=1).mean()


@pytest.mark.parametrize(("largest", "width"), [(3, 8), (255, 8), (256, 9), (2**50, 51)])
def test_a_magnitude_takes_eight_bits_unless_it_needs_more(largest, width):
    levels, out = np.array([0, 0, 1, -largest, 0]), ByteWriter()
    write_plain_group(out, levels)
    assert (out[0], out[1]) == (width, math.ceil((7 + 2 * (2 + width)) / 8))
    assert np.array_equal(read_plain_group(ByteReader(bytes(out)), 5), levels)


def test_reordering_shows_the_papers_effect_on_a_record_with_ectopic_beats(example):
    span = example.select(leads=[0], duration=120)
    recorded, reordered = (
        lead_errors("prd", span, "spiht2d", cr=24, recipe="paper", scenario=s) for s in "NO"
    )
    assert reordered < 0.85 * recorded
