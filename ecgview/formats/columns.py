"""Columns of numbers as a recording: which are leads, which are time, and what their scale is.

Text, workbooks and arrays all come here.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgview.core.arrays import Floats, Integers, Samples
from ecgview.core.record import MISSING, Lead
from ecgview.core.units import voltage_unit
from ecgview.errors import InvalidRequest, MissingInformation, Problem, UnreadableFile
from ecgview.formats.contents import Contents
from ecgview.formats.labels import is_other_name, listing, standard_unit
from ecgview.formats.options import ReadOptions
from ecgview.formats.quantisation import quantise
from ecgview.formats.roles import Column, Role, Roles, roles_of
from ecgview.formats.timing import LineOf, timing_of

MOST_COLUMNS = 1024
MOST_USUAL_LEADS = 32
GUESSED = "the columns' roles were guessed"

Signal = tuple[Lead, Samples]

_CHOOSING = "{columns} says which are leads"


def contents_of_columns(
    columns: Sequence[Column],
    options: ReadOptions,
    warnings: list[str],
    usual: Sequence[Column] | None = None,
    line_of: LineOf = lambda row: row + 1,
) -> Contents:
    """The user may choose among all `columns`; else the `usual` are read."""
    roles = _chosen_roles(columns, roles_of(columns if usual is None else usual), options)
    signals = [each for each, role in roles.items() if role in (Role.LEAD, Role.OTHER)]
    times = [each for each, role in roles.items() if role is Role.TIME]
    _refuse_doubts(signals, roles, options)
    stated = next((float(each.sample[0]) for each, role in roles.items() if role is Role.RATE), None)
    rate, positions = None, None
    if len({each.rate for each in signals}) == 1:
        rate, positions = timing_of(times, signals[0].rate or stated, line_of, options, warnings)
    rates = [each.rate or rate or options.take_fs() or 0 for each in signals]
    bare = [each for each in signals if roles[each] is Role.LEAD and not (each.unit or each.shared_unit)]
    options.require(fs=not all(rates), unit=bool(bare), gain=all(each.is_whole for each in bare))
    leads = [_lead(each, index, roles[each], options, warnings) for index, each in enumerate(signals)]
    contents = contents_of(leads, rates, positions, warnings)
    contents.began_at(next((each.start for each in times if each.start), None))
    if options.columns is None and any(_is_guess(each, role, options) for each, role in roles.items()):
        warnings.append(Problem(f"{GUESSED} ({_summary(roles)})", _CHOOSING, columns=None))
    return contents


def contents_of(
    signals: Sequence[Signal], rate: float | Sequence[float], positions: Integers | None, warnings: list[str]
) -> Contents:
    """`positions` give each row's sample number, where rows were skipped."""
    rows, rates, empty = [], [], 0
    for index, (lead, row) in enumerate(signals):
        missing = int(np.count_nonzero(row == MISSING))
        is_sparse = missing >= len(row) // 2
        if positions is not None:
            row, filled = np.full(positions[-1] + 1, MISSING, np.int32), row
            row[positions] = filled
        turns = _turns(lead, row) if is_sparse else slice(0, None, 1)
        rows.append(row[turns])
        rates.append((rate[index] if isinstance(rate, Sequence) else rate) / turns.step)
        empty += missing if turns.step == 1 else int(np.count_nonzero(rows[-1] == MISSING))
    if empty:
        warnings.append(f"cells without a number were marked as missing: {empty}")
    contents = Contents.in_memory([lead for lead, _ in signals], rows, rates)
    contents.warnings = warnings
    return contents


def _turns(lead: Lead, row: Samples) -> slice:
    """A slower channel fills every nth row of a faster table."""
    steps = np.diff(filled := np.flatnonzero(row != MISSING))
    usual = int(np.median(steps)) if len(steps) >= 20 else 1
    if usual > 1 and not (steps % usual).any():
        return slice(filled[0] % usual, None, usual)
    if usual > 1 and lead.step_microvolts:
        cause = f"{lead.name} fills only {len(filled)} of {len(row)} rows, unevenly, as if at a slower rate"
        raise UnreadableFile(f"{cause}: save it without the empty rows")
    return slice(0, None, 1)


def find_columns(names: Sequence[str], choice: int | str) -> list[int]:
    """By index or name. A matrix's name stands for all of its vectors."""
    found = [index for index, name in enumerate(names) if choice in (index, name)]
    if len(found) > 1:
        raise InvalidRequest(f"columns {found} are all named {choice!r}: choose by index")
    if not found and isinstance(choice, str):
        pattern = re.compile(rf"{re.escape(choice)}(:\d+)?", re.IGNORECASE)
        found = [index for index, name in enumerate(names) if pattern.fullmatch(name)]
    if not found:
        offered = listing([f"{index} {name!r}" for index, name in enumerate(names)], most=20)
        raise InvalidRequest(f"there is no column {choice!r}; the file has {offered}")
    return found


def in_block(columns: Sequence[Column], block: int) -> list[Column]:
    """A recorder that was stopped and started writes blocks. All but the first get their number."""
    return [replace(each, name=f"{each.name} (block {block + 1})") if block else each for each in columns]


def block_to_read(blocks: Sequence[Sequence[Column]], options: ReadOptions, warnings: list[str]) -> int:
    """The block that the chosen columns lie in, or else the first."""
    names = [column.name for block in blocks for column in block]
    homes = [index for index, block in enumerate(blocks) for _ in block]
    chosen = {homes[index] for choice in options.columns or () for index in find_columns(names, choice)}
    if len(chosen) > 1:
        raise InvalidRequest("choose columns of one block: blocks were recorded at different times")
    if len(blocks) > 1 and not chosen:
        cause = f"it holds {len(blocks)} blocks, each a recording of its own: only the first was read"
        second = [index for index, home in enumerate(homes) if home == 1]
        warnings.append(Problem(cause, "{columns} chooses the second", columns=second))
    return min(chosen, default=0)


def runs_across(matrix: Floats) -> bool:
    """Whether time may run along the rows: a signal changes less between samples than between leads."""
    corner = np.nan_to_num(matrix[:2000, :2000]).clip(-1e30, 1e30)
    corner = corner[:, np.ptp(corner, axis=0) > 0]  # unused channels, or the padding after a beat
    if corner.shape[1] < 2:
        return True
    down, across = (np.median(np.abs(np.diff(corner, axis=axis)).mean(axis=0)) for axis in (0, 1))
    return bool(across < 1.2 * down)


def _holds_packets(signals: Sequence[Column]) -> bool:
    """Whether the signal runs along each row and on into the next, as where a row is a radio packet."""
    if len(signals) < 2 or len({len(each.values) for each in signals}) > 1 or len(signals[0].values) < 100:
        return False
    rows = np.nan_to_num([each.values[:2000] for each in signals]).T.clip(-1e30, 1e30)
    along, down = (np.abs(np.diff(rows, axis=axis)).mean() for axis in (1, 0))
    return bool(max(along, np.abs(rows[1:, 0] - rows[:-1, -1]).mean()) < 0.75 * down)


def _chosen_roles(columns: Sequence[Column], roles: Roles, options: ReadOptions) -> Roles:
    """What the user says outranks the rules."""
    names = [column.name for column in columns]
    chosen, time_choice = options.take_columns()
    if chosen is not None:
        leads = [columns[index] for choice in chosen for index in find_columns(names, choice)]
        if not 0 < len(leads) == len(set(leads)):
            raise InvalidRequest("choose at least one column, and none twice")
        if empty := [column.name for column in leads if not len(column.sample)]:
            raise InvalidRequest(f"there are no numbers in {listing(empty)}")
        kept = {each: role for each, role in roles.items() if role in (Role.TIME, Role.RATE)}
        roles = dict.fromkeys(leads, Role.LEAD) | kept | dict.fromkeys(leads, Role.LEAD)
    lengths = {len(each.values) for each, role in roles.items() if role in (Role.LEAD, Role.OTHER)}
    for each, role in roles.items():
        if role is Role.TIME and (time_choice is not None or lengths - {len(each.values)}):
            roles[each] = Role.NONE
    if time_choice is not None and time_choice != "none":
        time = columns[find_columns(names, time_choice)[0]]
        if (chosen and roles.get(time) is Role.LEAD) or lengths - {len(time.values)}:
            raise InvalidRequest(f"the time, {time.name!r}, must be as long as the leads, and none of them")
        roles[time] = Role.TIME
    return roles


def _refuse_doubts(signals: Sequence[Column], roles: Roles, options: ReadOptions) -> None:
    advice = _CHOOSING
    if not signals:
        cause = "it holds times or row numbers, but no samples"
    elif options.columns is not None:
        return
    elif all(roles[each] is Role.OTHER and not each.unit for each in signals):
        cause = f"none of its columns seems to be an ECG: {listing([each.name for each in signals])}"
    elif len(signals[0].values) == 1 and Role.TIME not in roles.values():
        cause = "it holds one row of figures, which is no recording"
    elif _holds_packets(signals):
        cause = f"each row seems to hold {len(signals)} samples of one lead: save them with one in each row"
        advice = "{columns} reads them as leads"
    else:
        return
    raise UnreadableFile(Problem(cause, advice, columns=None))


def _is_guess(column: Column, role: Role, options: ReadOptions) -> bool:
    """Whether the role is another than lead, and neither the file nor the user states it."""
    is_time = column.is_named_time or column.is_named_count
    if role is Role.TIME:
        return not is_time and options.time_column is None
    return (role is Role.NONE and not is_time) or (role is Role.OTHER and not column.unit)


def _summary(roles: Roles) -> str:
    """Such as 'time: column 0; leads: 1, 2; left out: 3'."""
    groups = {role: [each.name for each in roles if roles[each] is role] for role in Role}
    text = "; ".join(f"{role.value}: {listing(names)}" for role, names in groups.items() if names)
    first, word, rest = text.partition(": column ")
    return first + word + re.sub(r"(?<=[:,] )column (?=\d)", "", rest)


def _lead(column: Column, at: int, role: Role, options: ReadOptions, warnings: list[str]) -> Signal:
    shared = None if is_other_name(column.name) else column.shared_unit
    gain, zero, unit = 1.0, 0.0, standard_unit(column.unit or shared or "")
    if role is Role.LEAD and not unit:
        (gain, unit), zero = options.scale(warnings), options.take_zero() or 0
    if role is Role.LEAD and column.gain not in (None, 0, 1) and column.is_whole:
        gain = options.take_gain() or _stated_gain(column.gain or 1, unit, warnings)
        zero = (column.zero or 0) * (gain != 1) if options.take_zero() is None else options.zero or 0
    name = column.name if column.is_named else f"signal {at}"
    lead, samples = quantise(name, column.values, gain, unit or "NU", warnings, zero)
    span = int(samples.max()) - int(samples.min(where=samples != MISSING, initial=2**31 - 1))
    fits = column.bits and 0 <= span < 2**column.bits
    return replace(lead, resolution=column.bits or 0) if fits else lead, samples


def _stated_gain(gain: float, unit: str, warnings: list[str]) -> float:
    """Whole numbers are never mV, so a gain counts steps in a mV, or mV in a step. But they may be µV."""
    steps = max(gain, 1 / gain) if unit == "mV" and gain > 0 else 1
    if steps == 1 and voltage_unit(unit) in ("mV", "V"):
        cause = f"it states a gain of {gain:g}, but not what that counts"
        raise MissingInformation(Problem(cause, "give {gain} (steps per unit)", gain=None), ("gain",))
    use = "not used" if steps == 1 else f"taken as {'steps per mV' if gain > 1 else 'mV per step'}"
    warning = Problem(f"its stated gain of {gain:g} was {use}", "{gain} sets the steps per unit", gain=None)
    if warning not in warnings:
        warnings.append(warning)
    return steps
