import numpy as np
import pytest

from ecgview import Settings
from ecgview.codec.methods import METHODS
from ecgview.ui.learn import bit_planes
from tests.codec.measures import errors

EMBEDDED = [name for name, method in METHODS.items() if method.embedded]


@pytest.mark.parametrize("method", EMBEDDED)
def test_the_scrubber_sharpens_up_to_the_real_file(show, open_view, settle, record, method):
    whole = show(record, Settings(method, cr=8))
    view, frames = open_view("Bit planes"), []
    for stop in (0, view.slider.maximum() * 2 // 3, view.slider.maximum()):
        view.slider.setValue(stop)
        settle()
        frames.append(view.frame_shown)
        assert f"PRDN {errors('prdn', record, frames[-1].decoded)[0]:.2f}%" in view.reading.text()
        np.testing.assert_array_equal(view.chart.curves["decoded"], frames[-1].decoded.physical()[0])
    first, middle, last = frames
    assert first.size < middle.size < last.size == len(whole.content)
    assert last.prdn[0] < min(middle.prdn[0], first.prdn[0])
    assert np.array_equal(last.decoded.samples(), whole.decoded.samples())
    assert view.image.isVisible() == (whole.inspection.decoded_image is not None)


def test_play_shows_every_plane_in_order_and_stops(qtbot, monkeypatch, show, actions, panel, settle, record):
    monkeypatch.setattr(bit_planes, "_FRAME_MS", 1)
    whole, planes = show(record, Settings("spiht2d", cr=16)), []
    receive = bit_planes.BitPlaneView._receive
    monkeypatch.setattr(
        bit_planes.BitPlaneView,
        "_receive",
        lambda view, frame: (planes.append(frame.plane), receive(view, frame)),
    )
    actions["play"].trigger()
    assert panel.view.play.text() == "Pause"
    qtbot.waitUntil(lambda: panel.view.play.text() == "Play", timeout=60_000)
    settle()
    played = planes[planes.index(0) :]
    assert played == sorted(played) and set(played) == set(range(len(bit_planes.plane_edges(whole))))


def test_after_a_wild_drag_the_frame_is_that_of_the_slider(show, open_view, settle, record):
    show(record, Settings("spiht2d", cr=16))
    view = open_view("Bit planes")
    for stop in (3, 20, 1, 17, 9):
        view.slider.setValue(stop)
    settle()
    assert view.frame_shown.stop == 9


@pytest.mark.parametrize("method", sorted(set(METHODS) - set(EMBEDDED)))
def test_a_method_that_is_not_embedded_disables_it_with_the_reason(show, open_view, settle, record, method):
    show(record, Settings(method, cr=8))
    view = open_view("Bit planes")
    assert not view.slider.isEnabled() and not view.play.isEnabled()
    assert f"{method} is not embedded" in view.chart.message
    show(record, Settings("spiht1d", cr=8))
    settle()
    assert view.slider.isEnabled() and not view.chart.message


def test_the_slider_keeps_its_length_on_a_small_screen(panel, show, open_view, record):
    panel.resize(690, 420)
    show(record, Settings("spiht2d", cr=16))
    assert open_view("Bit planes").slider.width() > 500
