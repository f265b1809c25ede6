"""A picture of the codec's, tied to the selected lead and beat."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecgview.core.arrays import Integers
from ecgview.core.record import Record
from ecgview.explain.inspection import BeatImage, Picture
from ecgview.ui.images.heatmap import HeatmapView
from ecgview.ui.images.values import Heatmap, Levels, levels_of
from ecgview.ui.state import State


class BeatImageView(HeatmapView):
    """Where rows are beats, `order` has each row's, a click selects one, and the selected one is marked."""

    def __init__(self, state: State, *, colour_bar: bool = True) -> None:
        super().__init__(colour_bar=colour_bar)
        self._state = state
        self.order: Integers | None = None
        self._edges: Integers = np.zeros(1, np.int64)
        self._beat_at: Callable[[int], int | None] = lambda sample: None
        self.row_clicked.connect(self._select_beat)
        state.cursor_changed.connect(self._follow_cursor)
        state.theme_changed.connect(self.recolour)

    def show_picture(
        self,
        picture: Picture,
        title: str,
        *,
        levels: Levels | None = None,
        beats: tuple[Record, BeatImage | None] | None = None,
        **looks: object,
    ) -> None:
        """The selected lead's picture. Call it again when the preview or the lead changes.

        Its rows are the preview's beats, unless `beats` gives another span and its beats.
        `looks` are further fields of its `Heatmap`.
        """
        state, preview = self._state, self._state.preview
        self.order = None
        if preview is None:
            self.show_message(state.no_preview_reason)
            return
        lead = preview.original.leads[state.lead]
        if state.lead not in picture.values:
            volume = preview.inspection.volume
            why = (
                "is worked out from I and II"
                if volume and state.lead in volume.derived
                else "is flat here, or has no beats"
            )
            self.show_message(f"Lead {lead.name} {why}, so it has no picture. Choose another lead above.")
            return
        values, (span, image) = (
            picture.values[state.lead],
            beats or (preview.original, preview.inspection.beat_image),
        )
        clusters, cluster_name = None, ""
        starts = image.array_starts if image and len(values) == len(image.edges) - 1 else (0,)
        if image is not None and picture.order is not None and state.lead in picture.order:
            self.order, self._edges = picture.order[state.lead], image.edges + state.offset(span)
            offset, rate, row_at = state.offset(span), span.rate, image.row_at
            self._beat_at = lambda sample: row_at(sample - offset, rate)
            clusters, cluster_name = image.clusters.get(state.lead), image.cluster_name
        order, edges = self.order, self._edges

        def describe_row(row: int) -> str:
            if order is None or row >= len(order):
                return f"Row {row + 1}"
            beat = order[row]
            group = "" if clusters is None else f", {cluster_name} {clusters[beat] + 1}"
            array = f", array {bisect_right(starts, row)}" if len(starts) > 1 else ""
            return f"Beat {beat + 1} at {state.time_text(edges[beat], 2)}{array}{group}"

        plot = Heatmap(
            values,
            title,
            picture.column_label,
            picture.row_label,
            lead.display_unit,
            levels or levels_of(values, wide_range=picture.wide_range),
            () if clusters is None or order is None else _boundaries(clusters[order]),
            picture.outlines,
            picture.wide_range,
            describe_row,
            picture.is_small,
            array_starts=starts,
        )
        self.show_plot(replace(plot, **looks))  # type: ignore[arg-type]
        self._mark_beat()

    def _select_beat(self, row: int) -> None:
        if self.order is not None and row < len(self.order):
            beat = self.order[row]
            self._state.go_to((self._edges[beat] + self._edges[beat + 1]) // 2)

    def _follow_cursor(self) -> None:
        self._mark_beat()
        # Linked images hold the beat in different rows: the first leads, unless the user is in one of them.
        first = next((peer for peer in self.peers if peer.plot), None)
        is_leading = self is first and not any(peer.underMouse() for peer in self.peers)
        if is_leading and self.marked_row is not None:
            self.reveal_row(self.marked_row)

    def _mark_beat(self) -> None:
        if self.plot is None or self.order is None or self._state.cursor is None:
            self.mark_row(None)
            return
        rows = np.flatnonzero(self.order == self._beat_at(self._state.cursor))
        self.mark_row(int(rows[0]) if len(rows) else None)


def _boundaries(clusters: Integers) -> list[int]:
    """The rows that start a cluster, if each cluster's rows lie together."""
    starts = np.flatnonzero(np.diff(clusters)) + 1
    return starts.tolist() if len(starts) < len(np.unique(clusters)) else []
