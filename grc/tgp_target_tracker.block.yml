id: tgp_target_tracker
label: Target Tracker
category: '[TGP]'
flags: [python]

parameters:
- {id: acceleration, label: Acceleration (m/s²), dtype: real, default: '3'}
- {id: confirm, label: Confirm After, dtype: int, default: '3'}
- {id: patience, label: Patience, dtype: int, default: '20'}

inputs:
- {id: targets, domain: message}

outputs:
- {id: tracks, domain: message, optional: true}

asserts:
- ${ acceleration >= 0 }
- ${ confirm >= 1 and patience >= 0 }

templates:
  imports: from gnuradio import tgp
  make: tgp.target_tracker(${acceleration}, ${confirm}, ${patience})

documentation: |-
  Follows each target with a Kalman filter that weighs every detection by its bound, under an id that lasts.

  Port targets: the messages of a Delay/Doppler Estimator that has a Carrier Frequency.
  Port tracks: a dict an estimate, with vectors id, range (m) and velocity (m/s), their variances and bounds, and their errors where the truth is known. For the Metrics Logger or the QT GUI Delay-Doppler Map.

  Acceleration: by how much a target's speed may wander in a second. Lower is smoother; higher follows turns.
  Confirm After: the detections in a row that start a track.
  Patience: the estimates in a row that a track may be missing from before it ends.

file_format: 1
