"""What sets ESPIHT apart, on the examples of its paper."""

import numpy as np

from ecgview.codec.stages.transform.layers import signal_layer
from ecgview.codec.stages.trees import spiht
from ecgview.codec.stages.trees.forest import grow_forest
from ecgview.codec.stages.trees.frontier import interleave

EXAMPLE = signal_layer(1, 64, "bior4.4", 4)


def example_one():
    """Sub-bands of 4, 4, 8, 16 and 32 coefficients, whose details reach 512, 128, 32 and 2."""
    vector = np.zeros(64)
    vector[[1, 6, 9, 20, 50]] = 600, -512, 200, 40, -3
    return vector


def test_example_one_has_the_frontiers_of_table_one():
    frontiers = interleave(EXAMPLE, example_one()).frontiers()
    by_threshold = [frontiers[plane] for plane in range(9, -1, -1)]  # 512, 256, ... 1
    assert by_threshold == [7, 7, 15, 15, 31, 31, 31, 31, 63, 63]


def test_the_frontier_spares_tests_and_changes_no_value():
    vector, forest = example_one(), grow_forest([EXAMPLE])
    rules = spiht.Rules(False, frontiers=interleave(EXAMPLE, vector).frontiers())
    plain, bounded = (spiht.encode(vector, forest, each) for each in (spiht.Rules(False), rules))
    assert (plain.passes[0].in_sets, bounded.passes[0].in_sets) == (60, 4)
    assert bounded.answers < plain.answers
    assert np.array_equal(
        spiht.decode(bounded.stream, bounded.planes, forest, rules)[0], spiht.quantise(vector)
    )


def test_one_bit_is_saved_for_each_significant_d_with_no_significant_child():
    vector, forest = np.zeros(64), grow_forest([EXAMPLE])
    vector[50] = 1  # below nodes 2, 6, 12 and 25; the last has no L
    plain, enhanced = (spiht.encode(vector, forest, spiht.Rules(False, skips)) for skips in (False, True))
    assert plain.answers - enhanced.answers == 3


def test_no_bit_is_saved_on_an_l_left_from_an_earlier_pass():
    vector, forest = np.zeros(64), grow_forest([EXAMPLE])
    vector[[6, 12]] = 8, 1
    plain, enhanced = (spiht.encode(vector, forest, spiht.Rules(False, skips)) for skips in (False, True))
    assert plain.answers == enhanced.answers


def test_channels_are_interleaved_band_by_band_largest_threshold_first():
    layer = signal_layer(3, 8, "haar", 2)
    channels = np.repeat([[256.0], [512.0], [128.0]], 8, axis=1)
    one_vector = channels.ravel()[interleave(layer, channels.ravel()).order]
    assert one_vector.tolist() == [
        value for size in (2, 2, 4) for value in (512, 256, 128) for _ in range(size)
    ]
