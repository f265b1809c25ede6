"""What can be said of a reconstruction without its original, from the bounds that its file stores."""

from ecgview.core.captions import bounds_text
from ecgview.core.losses import Errors
from ecgview.core.record import Record
from ecgview.core.tolerances import TITLES, Tolerances, exceeds
from ecgview.fidelity.wording import Level, Verdict

_NEEDS_ORIGINAL = "ST level, QRS peaks and intervals need the original"


def verdict_alone(record: Record, tolerances: Tolerances) -> Verdict:
    """Hold a decoded record's bounds against the reader's tolerances.

    A bound is an upper limit, so one above a tolerance proves no breach, and none says anything of beats:
    the answer is never "within".
    """
    if not record.losses:
        return Verdict(Level.UNCHECKED, "The file records no loss")
    if not any(lead.step_microvolts for lead in record.leads):
        return Verdict(Level.UNCHECKED, "The tolerances do not apply", "no lead is a voltage")
    errors = record.losses.errors
    bounds = errors._asdict()
    beyond = [name for name, bound in bounds.items() if exceeds(bound, getattr(tolerances, name))]
    stored = f"errors are at most: {bounds_text(errors)}"
    if unknown := [TITLES[name] for name, bound in bounds.items() if bound is None]:
        stored += f"; the {' and '.join(unknown)} errors have no bound"
    if errors == Errors():
        stored = "it is lossy, and stores no bound on its errors"
    if beyond:
        allowed = bounds_text(Errors(*(getattr(tolerances, name) for name in bounds)), beyond)
        return Verdict(Level.BEYOND, "May be beyond your tolerances", f"{stored}; you accept {allowed}")
    if unknown:
        return Verdict(Level.UNCHECKED, "Not known to be within your tolerances", stored)
    return Verdict(
        Level.UNCHECKED, "Its bounds meet three of your tolerances", f"{stored}; {_NEEDS_ORIGINAL}"
    )
