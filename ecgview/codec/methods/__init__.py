"""The registry of methods. It imports none of them, so that listing them costs nothing."""

from dataclasses import replace

from ecgview.codec.declarations import TARGET_KINDS, Method, Option

WAVELETS = (
    "db6", "db14", "db22", "sym6", "sym8", "sym10",
    "coif2", "coif3", "coif4", "bior2.2", "bior4.4", "bior6.8",
)  # fmt: skip

_WAVELET = Option("wavelet", "bior6.8", "the shape that the signal is built from", WAVELETS)
_WAVELET_9_7 = replace(_WAVELET, default="bior4.4")
_SCENARIO = Option(
    "scenario", "OR", "N: recorded order; O: reordered; OR: reordered, less the centroids", ("N", "O", "OR")
)
_CLUSTERS = Option(
    "clusters", 0, "groups that similar beats are sorted into; 0 chooses for the record", high=16
)
_CODING = Option(
    "coding",
    "arithmetic",
    "how SPIHT's answers are stored; plain is one bit each, as in the paper",
    ("arithmetic", "plain"),
)

METHODS = {
    method.name: method
    for method in (
        Method(
            "predictive",
            0,
            "Predictive",
            "Predicts each beat from similar beats already decoded, and codes only the surprise.",
            targets=tuple(TARGET_KINDS),
            embedded=False,
            block_samples=1_500_000,
        ),
        Method(
            "spiht2d",
            1,
            "2D SPIHT with beat reordering",
            "Stacks the beats into an image, sorts its rows by likeness and codes the image.",
            (_WAVELET, _SCENARIO, _CLUSTERS),
        ),
        Method(
            "spiht3d",
            2,
            "3D SPIHT",
            "Stacks every lead's beat image into a volume and codes the volume.",
            (_WAVELET, _SCENARIO, _CLUSTERS),
        ),
        Method(
            "spiht1d",
            3,
            "1D SPIHT",
            "Codes each lead as it is, with no use of beats.",
            (_WAVELET_9_7, _CODING),
        ),
        Method(
            "espiht",
            4,
            "Enhanced SPIHT",
            "1D SPIHT that skips tests whose answer is known, with all leads in one vector.",
            (
                _WAVELET_9_7,
                _CODING,
                Option("parts", 1, "cut each lead into parts that are coded as channels", low=1, high=15),
            ),
        ),
        Method(
            "sec",
            5,
            "Sub-band energy compression",
            "Turns the beats into a grey image and drops each sub-band's weakest part before SPIHT.",
            (
                _WAVELET_9_7,
                Option(
                    "epe",
                    99.9,
                    "percent of energy that the finest sub-bands keep; coarser ones keep more",
                    low=20,
                    high=100,
                ),
                Option("cycles_per_row", 1, "heartbeats in each row of the image", low=1, high=8),
            ),
        ),
        Method(
            "qrs2d",
            6,
            "QRS estimation with 2D thresholding",
            "Subtracts a drawn QRS, tiles what is left and run-length codes its wavelet coefficients.",
            (
                _WAVELET_9_7,
                Option(
                    "groups", 5, "groups of sub-bands, each with its own threshold and word length", (3, 5)
                ),
                Option(
                    "entropy",
                    99.0,
                    "percent of a group's entropy that is left once rare values are merged",
                    low=50,
                    high=100,
                ),
            ),
            embedded=False,
        ),
    )
}
