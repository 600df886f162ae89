id: tgp_gr_radar_adapter
label: gr-radar Adapter
category: '[TGP]'
flags: [python]

inputs:
- {id: targets, domain: message}

outputs:
- {id: radar, domain: message, optional: true}

parameters: []
asserts: []

templates:
  imports: from gnuradio import tgp
  make: tgp.gr_radar_adapter()

documentation: |-
  Turns detections into the messages of the gr-radar toolbox, for its printers, plots, gates and trackers.

  Port targets: the messages of a Delay/Doppler Estimator that has a Carrier Frequency.
  Port radar: one list per estimate: rx_time, range (m), velocity (m/s, positive when approaching) and power (linear), strongest target first.

file_format: 1
