id: tgp_dd_estimator
label: Delay/Doppler Estimator
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Waveform, dtype: raw, default: waveform}
- {id: max_delay, label: Max Delay (s), dtype: real, default: '50e-6'}
- {id: max_doppler, label: Max Doppler (Hz), dtype: real, default: '5e3'}
- id: output_map
  label: Output Map
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- {label: sent, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex}

outputs:
- {label: map, domain: stream, dtype: float, optional: '${ not output_map }', hide: '${ not output_map }'}
- {id: targets, domain: message, optional: true}

asserts:
- ${ hasattr(waveform, 'frame_samples') }
- ${ 0 <= max_delay <= waveform.frame_duration }
- ${ 0 <= max_doppler <= waveform.sample_rate / 2 }

templates:
  imports: from gnuradio import tgp
  make: tgp.dd_estimator(${waveform}, ${max_delay}, ${max_doppler}, output_map=${output_map})

documentation: |-
  Finds a target's delay and Doppler in the echo of the frames that carry data: the peak of the cross-ambiguity, refined off the grid to the maximum likelihood.

  Input sent: the samples as they were sent.
  Input echo: what came back, starting at the same instant.
  Port targets: a dict a frame, with frame, and vectors delay (s), doppler (Hz), delay_crlb, doppler_crlb, power_db and snr_db.
  Output map: each frame's delay-Doppler map, for the QT GUI Delay-Doppler Map.

  Waveform: the Id of a Zak-OTFS Waveform block.
  Max Delay, Max Doppler: how far to search. Doppler is searched on both sides of zero.

file_format: 1
