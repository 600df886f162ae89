id: tgp_target_tracker
label: Target Tracker
category: '[TGP]'
flags: [python]

parameters:
- {id: acceleration, label: Acceleration (m/s²), dtype: real, default: '3'}
- {id: confirm, label: Detections to Start, dtype: int, default: '3'}
- {id: patience, label: Misses to End, dtype: int, default: '20'}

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
  Follows each target with a Kalman filter that weights every detection by its bound. A track keeps its id.

  Port targets: the messages of a Delay/Doppler Estimator or of a Packet Receiver that has a Carrier Frequency. Behind a receiver, the keys are bistatic_range and bistatic_velocity.
  Port tracks: one dict per estimate, with vectors id, range (m) and velocity (m/s), their variances and bounds, and their errors where the truth is known. For the Metrics Logger or the QT GUI Delay-Doppler Map.

  Acceleration: the process noise: the RMS change of a target's velocity in one second. Lower is smoother; higher follows turns.
  Detections to Start: the consecutive detections that start a track.
  Misses to End: the consecutive estimates that may miss a track before it ends.

file_format: 1
