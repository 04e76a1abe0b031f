"""The default detector: a likelihood ratio between gazing and idling, learnt as it runs.

Read docs/adaptive-model.md first; the equation numbers here are that page's. Then read `detector.py`, which calls the
parts in the page's order: `lines`, `baseband`, `background`, `lessons`, `response`, `strays`, `likelihood`,
`threshold` and `gaze`. `stored` keeps what was learnt in a profile.

The model is hbci's own. Where a constant's comment gives its purpose but does not derive its value, the value was
chosen by trial on the recordings in docs/results.md, such as the wheelchair and no-flicker sets.
"""
