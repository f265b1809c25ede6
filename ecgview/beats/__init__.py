"""Finding beats and their waves, for the codec and for fidelity alike. It imports neither.

There are three finders, since their users need different things:

- `alignment.beat_times` serves the published methods, which stack beats into an image. It runs
  Pan-Tompkins (`detection`) on the clearest lead, as the papers do, and lines the complexes up.
- `classes` serves the predictive method, which wants anything that repeats, sorted by shape. A wrong
  beat costs it bytes and never accuracy, so it is quick and liberal.
- `multilead.find_beats` serves the review, which must not miss the wide complexes that are coded worst.
  It checks the same Pan-Tompkins marks against the slopes of all leads.

All three reject P and T waves by the one rule in `marks`, each with its own thresholds.

`delineation` cuts a record into `segments` at the review's beats and sets their PR, QRS and ST windows;
`changes` measures a reconstruction in those windows, and sample by sample.

`intervals` measures PR, QRS and QT: `sampling` takes some of the beats, `median` forms the dominant ones'
median, and `boundaries` marks its P, QRS and T.
"""
