"""Requests, their cache, and what the state derives from them."""

from dataclasses import replace

import pytest

from ecgview import Record, Settings, read, write
from ecgview.errors import InvalidRequest
from ecgview.ui.coder import Coder
from ecgview.ui.history import SettingsHistory
from ecgview.ui.results import Request, Result, ResultCache
from ecgview.ui.state import Source
from tests.synthetic import synthetic_ecg

RECORD = synthetic_ecg(10)


def result_at(cr, *, is_in_memory=True):
    result = Result.of_file(RECORD, RECORD, Settings("spiht1d", cr=cr), 100)
    return replace(result, is_in_memory=is_in_memory)


def test_the_cache_keeps_to_its_bytes_and_drops_what_was_used_longest_ago():
    whole, first, second, third = result_at(2, is_in_memory=False), *map(result_at, (4, 8, 16))
    cache = ResultCache(2 * first.request.sample_bytes)
    for result in (whole, first, second):
        cache.add(result)
    assert cache.get(first.request) is first
    cache.add(third)
    assert [cache.get(each.request) for each in (whole, first, second, third)] == [whole, first, None, third]


def test_the_cache_keeps_four_temporary_files():
    cache, files = ResultCache(), [result_at(cr, is_in_memory=False) for cr in range(2, 7)]
    for file in files:
        cache.add(file)
    assert [cache.get(each.request) for each in files] == [None, *files[1:]]


def test_a_result_is_stale_exactly_while_the_request_is_another(load, settle, state, monkeypatch):
    monkeypatch.setattr("ecgview.codec.header._LONGEST_BLOCK", 10 * 360)
    window = load(record := synthetic_ecg(60))
    first = state.result
    assert state.request == first.request == Request(record, (0, 3600), (0, 1), state.settings)
    window.coder.follow(4000, 5000)
    assert state.request.span == (3600, 7200) and state.result is first and state.stale
    window.coder.follow(0, 1000)
    assert state.result is first and not state.stale


def test_a_source_that_is_set_again_is_coded_again(load, settle, state):
    load(RECORD)
    state.set_source(state.source)
    settle()
    assert state.result.request == state.request and state.preview


def test_a_record_that_no_file_can_hold_is_refused_with_the_reason(load, state):
    load(Record.from_samples(RECORD.samples(), 2e6, RECORD.leads))
    assert state.result is None and not state.stale and "1 MHz" in state.no_preview_reason


@pytest.mark.parametrize("is_history_first", [True, False])
def test_undo_skips_what_was_never_shown_whichever_is_connected_first(
    state, actions, settle, is_history_first
):
    makers = [lambda: SettingsHistory(state, actions), lambda: Coder(state)]
    for make in makers if is_history_first else makers[::-1]:
        make()
    state.set_source(Source(RECORD, "test"), Settings("spiht1d", cr=4))
    for ratios in ([], [5, 6], [4, 7]):  # 5 never comes, and 4 comes from the cache
        for cr in ratios:
            state.set_settings(state.settings.replace(cr=cr))
        settle()
    undone = []
    while actions["undo"].isEnabled():
        actions["undo"].trigger()
        undone.append(state.settings.target.value)
    assert undone == [4, 6, 4]


@pytest.mark.parametrize(("error", "told"), [(InvalidRequest("out of reach"), 0), (MemoryError(), 1)])
def test_an_optional_job_hides_only_a_refusal(state, settle, error, told):
    def work(progress):
        raise error

    said = []
    state.failed.connect(said.append)
    state.jobs.single_use().submit(work, print, is_optional=True)
    settle()
    assert len(said) == told


def test_no_export_replaces_a_segment_of_the_open_record(load, settle, messages, tmp_path):
    for name in ("one", "two"):
        write(RECORD, tmp_path / f"{name}.hea")
    (tmp_path / "all.hea").write_text("all/2 2 360 7200\none 3600\ntwo 3600\n")
    window = load(tmp_path / "all.hea")
    window.exporter.export(tmp_path / "two.hea", window.state.settings)
    settle()
    assert "two.hea" in messages()[0].text
    assert (read(tmp_path / "two.hea").samples() == RECORD.samples()).all()
