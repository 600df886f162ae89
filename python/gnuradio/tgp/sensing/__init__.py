"""The radar: map > clutter > detection > fit > calibration > tracking.

`pairing` matches each sent frame with its echo. `estimator` runs the stages from map to fit on
those two arrays, and `search` holds their one loop. `radar` adds calibration and tracking.
"""
