from itertools import pairwise

import numpy as np
import pytest
import pywt

from ecgview.codec.methods import ALL_WAVELETS
from ecgview.codec.stages import wavelet

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("name", ALL_WAVELETS)
def test_every_length_comes_back_along_any_axis(name):
    for length in (1, 2, 3, 5, 8, 37, 100, 2999):
        values, levels = RANDOM.standard_normal((2, length, 3)), wavelet.usable_levels(length, 8)
        for array, axis in ((values, 1), (values.transpose(0, 2, 1), -1)):
            coefficients = wavelet.forward(array, name, levels, axis)
            assert coefficients.shape == array.shape
            assert np.allclose(wavelet.inverse(coefficients, name, levels, axis), array, atol=1e-8)


@pytest.mark.parametrize("name", ["db6", "sym8", "coif3"])
def test_an_orthogonal_transform_is_pywavelets_periodic_one(name):
    signal = RANDOM.standard_normal(512)
    expected = np.concatenate(pywt.wavedec(signal, name, "periodization", 3))
    assert np.allclose(wavelet.forward(signal, name, 3), expected)


@pytest.mark.parametrize("name", ["bior2.2", "bior4.4", "bior6.8"])
def test_a_coefficient_in_any_band_carries_unit_energy(name):
    edges = wavelet.band_edges(4096, 6)
    impulses = np.eye(4096)[[(start + stop) // 2 for start, stop in pairwise(edges)]]
    assert np.allclose(np.linalg.norm(wavelet.inverse(impulses, name, 6), axis=1), 1, atol=0.015)


@pytest.mark.parametrize("name", ["db6", "bior6.8", "bior3.5", "rbio1.3"])
def test_a_level_signal_of_odd_length_has_no_details(name):
    assert np.allclose(
        wavelet.forward(np.full(301, 7.0), name, 5)[wavelet.band_edges(301, 5)[1] :], 0, atol=1e-9
    )


@pytest.mark.parametrize("shape", [(1, 40), (3, 17), (33, 50)])
def test_a_pyramid_comes_back_and_its_bands_tile_it(shape):
    image, covered = RANDOM.standard_normal(shape), np.zeros(shape)
    assert np.allclose(
        wavelet.inverse_pyramid(wavelet.forward_pyramid(image, "bior4.4", 4), "bior4.4", 4), image
    )
    for region in wavelet.pyramid_bands(*shape, 4).values():
        covered[region] += 1
    assert (covered == 1).all()
