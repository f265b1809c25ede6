"""Entries of a drop-down list that do not apply."""

from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QComboBox


def enable_choice(box: QComboBox, value: object, reason_against: str) -> None:
    """Disable an entry, with the reason as its tooltip; with no reason, enable it."""
    model = box.model()
    assert isinstance(model, QStandardItemModel)
    item = model.item(box.findData(value))
    item.setEnabled(not reason_against)
    item.setToolTip(reason_against)
