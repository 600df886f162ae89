id: tgp_burst_metrics
label: Burst Metrics
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Waveform, dtype: raw, default: waveform}

inputs:
- {id: link, domain: message}
- {id: targets, domain: message}

outputs:
- {id: metrics, domain: message, optional: true}

asserts:
- "${ hasattr(waveform, 'frame_samples')  # give the Id of a Zak-OTFS Waveform, or plan.waveform }"

templates:
  imports: from gnuradio import tgp
  make: tgp.burst_metrics(${waveform})

documentation: |-
  Joins a Packet Receiver's and a radar's results into one message per frame, as ISAC Metrics does for bare frames. Both streams must start together, as in an emulation, or carry the time tags of one radio.

  Port link: the metrics of a Packet Receiver.
  Port targets: the messages of a Delay/Doppler Estimator.
  Port metrics: the receiver's measurements and capacity, and the radar's estimate, truth and Cramér-Rao bound. For the Metrics Logger or QT GUI Metrics.

  Waveform: the Id of a Zak-OTFS Waveform block, or plan.waveform.

file_format: 1
