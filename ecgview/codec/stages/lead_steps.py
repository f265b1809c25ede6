"""Each lead's quantiser step, which is how bytes are shared between leads and an error target is met.

A step is stored as a grade: 64 grades double it, and grade 0 is one step of the recorder.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.contract import Block, ErrorBudget
from ecgview.codec.stages.numbers import Whole
from ecgview.errors import DamagedFile
from ecgview.progress import Progress
from ecgview.record import Floats

OCTAVE = 64
EXACT_GRADE = -4 * OCTAVE  # errors this small vanish when samples are rounded
FINEST_GRADE, COARSEST_GRADE = -8 * OCTAVE, 48 * OCTAVE
_WIDEST_SPREAD = 24 * OCTAVE
_ROUNDS = 7
_AIM, _CLOSE_ENOUGH = 0.992, 0.975  # shares of a lead's allowance


def steps_of(grades: Whole) -> Floats:
    return np.ldexp(1 + grades % OCTAVE / OCTAVE, grades // OCTAVE)


def write_grades(out: ByteWriter, grades: Whole) -> None:
    for change in np.diff(grades, prepend=0):
        out.signed(change)


def read_grades(source: ByteReader, leads: int) -> Whole:
    grades = np.cumsum([source.signed(COARSEST_GRADE - FINEST_GRADE) for _ in range(leads)])
    if grades.min() < FINEST_GRADE or grades.max() > COARSEST_GRADE:
        raise DamagedFile("a quantiser step is out of range")
    return grades


def even_grades(block: Block) -> Whole:
    """Steps of equal microvolts, fine enough to be exact. Other leads count as a typical voltage does."""
    worth = np.array([lead.step_microvolts or np.nan for lead in block.layout.leads])
    others = np.isnan(worth)
    if others.any():
        spreads = block.samples.std(axis=1)
        worth[others] = (1 if others.all() else np.median((worth * spreads)[~others])) / spreads[others]
    coarseness = np.minimum(OCTAVE * (np.log2(worth.max()) - np.log2(worth)), _WIDEST_SPREAD)
    above_finest = np.rint(coarseness).astype(np.int64)
    return EXACT_GRADE - min(above_finest.max(), EXACT_GRADE - FINEST_GRADE) + above_finest


def coarsest_grades(
    block: Block,
    budget: ErrorBudget,
    decoded_with: Callable[[Whole], Floats],
    progress: Progress,
    sources: Mapping[int, Sequence[int]] | None = None,
) -> Whole:
    """Nearly the coarsest grades that keep every lead within its budget, or the finest if none do.

    A lead in `sources` is derived from the leads listed for it, and takes its error from theirs.
    """
    allowed, sources = np.array(budget.squared), sources or {}
    derived = list(sources)

    def spent(grades: Whole) -> Floats:
        """The share of its allowance that each lead uses, or that a lead derived from it does."""
        errors = block.squared_error(decoded_with(grades))
        shares = np.where(allowed < 1, errors + _AIM, errors / np.maximum(allowed, 1))
        for lead, parents in sources.items():
            shares[list(parents)] = np.maximum(shares[list(parents)], shares[lead])
        return shares

    rms = np.sqrt(allowed / block.layout.length)
    grades = _clipped(OCTAVE * np.log2(np.maximum(3.5 * rms, 0.25)))
    grades[derived] -= 2 * OCTAVE
    best, slopes, shares = None, np.full(len(grades), 1.3), spent(grades)
    for done in range(1, _ROUNDS + 1):
        progress(done / (_ROUNDS + 1))
        if shares.max() <= 1 and (best is None or grades.sum() > best.sum()):
            best = grades
        octaves = np.clip(np.log2(_AIM / np.maximum(shares, 1e-9)) / slopes, -2, 2)
        moves = np.where((shares >= _CLOSE_ENOUGH) & (shares <= 1), 0, np.floor(OCTAVE * octaves))
        moves[derived] = 0
        if done == _ROUNDS or not moves.any():
            break
        before, grades = shares, _clipped(grades + moves)
        shares = spent(grades)
        measured = OCTAVE * np.log2((shares + 1e-9) / (before + 1e-9)) / np.where(moves, moves, 1)
        slopes = np.where(abs(moves) > 4, np.clip(measured, 0.5, 4), slopes)
    return _tightened(grades, shares, spent, best, progress)


def _tightened(
    grades: Whole, shares: Floats, spent: Callable[[Whole], Floats], best: Whole | None, progress: Progress
) -> Whole:
    """Make the steps of failing leads finer, ever faster, until all pass or `best` would be smaller."""
    stride = 2
    while shares.max() > 1 and stride < 2 * (COARSEST_GRADE - FINEST_GRADE):
        progress(1)
        # Leads that are transformed together share their errors, so in the end all must give way.
        grades = _clipped(grades - stride * ((shares > 1) | (stride > OCTAVE // 4)))
        if best is not None and grades.sum() <= best.sum():
            return best
        shares, stride = spent(grades), stride + stride // 2
    return grades if best is None or grades.sum() > best.sum() else best


def _clipped(grades: Floats | Whole) -> Whole:
    return np.clip(np.rint(grades), FINEST_GRADE, COARSEST_GRADE).astype(np.int64)
