"""The steps that every method with a beat image shows, with their explanations."""

import numpy as np

from ecgview.codec.contract import Block
from ecgview.codec.inspection import ByLead, Indices, Inspection, Step
from ecgview.codec.stages import views
from ecgview.codec.stages.layers import Layer
from ecgview.record import Floats


def detected_beats(block: Block, beats: Floats) -> Step:
    marks = np.rint(beats).astype(np.int64).clip(0, block.layout.length - 1)
    return Step(
        "Detected beats",
        "A Pan-Tompkins detector marks each QRS complex in the clearest lead. "
        "Beats resemble one another, but only if they are lined up on the same point.",
        views.overlaid({"signal": views.every_lead(block.layout, block.samples)}, marks=marks),
    )


def coefficients(values: ByLead, layer: Layer) -> Step:
    return Step(
        "Wavelet coefficients",
        "The wavelet transform splits the image into sub-bands, from coarse at the top left to fine at the "
        "bottom right. What rows have in common gathers in a few large coefficients, and the rest are near zero.",
        views.coefficient_picture(values, layer),
    )


def coefficients_kept(values: ByLead, layer: Layer, explanation: str) -> Step:
    return Step("Coefficients kept", explanation, views.coefficient_picture(values, layer))


def show_decoded(
    inspection: Inspection, rows: ByLead, order: Indices, columns: str = "Position in the cycle"
) -> None:
    """Add the decoded image, whose rows are in `order`, and its error if the encoder's image is at hand."""
    inspection.decoded_image = views.beat_picture(rows, order, columns)
    inspection.steps.append(
        Step(
            "Reconstruction",
            "The decoder undoes the transform to get the image back from the coefficients that it was sent. "
            "It then returns each row to its own place and length, which gives the signal.",
            inspection.decoded_image,
        )
    )
    if inspection.beat_image is not None:
        errors = {lead: inspection.beat_image.rows[lead][order] - values for lead, values in rows.items()}
        inspection.steps.append(
            Step(
                "Error image",
                "This is the encoder's image less the decoder's. "
                "Even speckle means that only noise was lost, while stripes show parts of the beat that suffered.",
                views.beat_picture(errors, order, columns),
            )
        )
