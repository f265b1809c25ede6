import numpy as np
import pytest
from scipy.signal import find_peaks

from ecgview.beats.peaks import local_maxima, prominences, spaced_peaks


@pytest.mark.parametrize("levels", [1, 3, 10, 10_000])
@pytest.mark.parametrize("length", [0, 1, 2, 3, 9, 400])
def test_peaks_are_scipys_with_flat_tops_and_ties(levels, length):
    for seed in range(10):
        values = np.random.default_rng(seed).integers(levels, size=length).astype(np.float32)
        least, distance = levels // 3, 1 + seed
        assert local_maxima(values).tolist() == find_peaks(values)[0].tolist()
        peaks = local_maxima(values)
        assert (
            peaks[prominences(values, peaks) >= least].tolist()
            == find_peaks(values, prominence=least)[0].tolist()
        )
        expected = find_peaks(values, least, distance=distance)[0]
        assert spaced_peaks(values, least, distance).tolist() == expected.tolist()
