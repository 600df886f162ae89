id: tgp_dd_estimator
label: Delay/Doppler Estimator
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Waveform, dtype: raw, default: waveform}
- {id: max_delay, label: Max Delay (s), dtype: real, default: '50e-6'}
- {id: max_doppler, label: Max Doppler (Hz), dtype: real, default: '5e3'}
- id: detect
  label: Targets
  dtype: enum
  default: strongest
  options: [strongest, all]
  option_labels: [The strongest, All (CFAR)]
- id: false_alarm_rate
  label: False Alarms per Frame
  dtype: real
  default: '1e-3'
  hide: ${ 'none' if detect == 'all' else 'all' }
- id: remove_clutter
  label: Remove Clutter
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if remove_clutter else 'part' }
- {id: integrate, label: Integrate (frames), dtype: int, default: '1', hide: part}
- {id: calibration, label: Calibration, dtype: raw, default: None, hide: part}
- {id: carrier_frequency, label: Carrier Frequency (Hz), dtype: raw, default: None, hide: part}
- {id: threads, label: Threads, dtype: raw, default: None, hide: part}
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
- {id: responses, domain: message, optional: true}

asserts:
- "${ hasattr(waveform, 'frame_samples')  # give the Id of a Zak-OTFS Waveform, or plan.waveform }"
- ${ 0 <= max_delay <= waveform.frame_duration }
- ${ 0 <= max_doppler <= waveform.sample_rate / 2 }
- ${ 1e-15 <= false_alarm_rate <= 0.5 }
- ${ 1 <= integrate <= 256 }
- ${ threads is None or 1 <= threads <= 256 }
- ${ calibration is None or isinstance(calibration, (int, float, str)) }
- ${ carrier_frequency is None or carrier_frequency >= 1 }

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.dd_estimator(
        ${waveform},
        ${max_delay},
        ${max_doppler},
        false_alarm_rate=${ false_alarm_rate if detect == 'all' else None },
        remove_clutter=${remove_clutter},
        integrate=${integrate},
        calibration=${calibration},
        carrier_frequency=${carrier_frequency},
        output_map=${output_map},
        threads=${threads})

documentation: |-
  Finds delay and Doppler in the echo of the frames or bursts that carry data: each peak of the cross-ambiguity, refined off the grid to the maximum likelihood.

  Input sent: the samples as they were sent.
  Input echo: what came back, starting at the same instant. With tx_time and rx_time tags, those align the two.
  Port targets: one dict per frame, with frame, time, integrated, spoiled, hardware_delay, and vectors delay (s), doppler (Hz), delay_crlb, doppler_crlb, power_db and snr_db.
  Port responses: the impulse response, many times per frame, for the QT GUI Micro-Doppler.
  Output map: each frame's delay-Doppler map, for the QT GUI Delay-Doppler Map.

  Waveform: the Id of a Zak-OTFS Waveform block, or plan.waveform.
  Max Delay, Max Doppler: how far to search. Doppler is searched on both sides of zero.
  Targets: only the strongest, however weak; or all that pass a threshold, fitted jointly.
  False Alarms per Frame: how many noise peaks pass that threshold, on average.
  Remove Clutter: first remove all that is static: leakage, clutter and DC.
  Integrate: frames per estimate, for weak or slow targets.
  Calibration: the hardware delay in s; "auto" to find it from the direct path at each start; or the name, in quotes, of a file from tgp radar --save-calibration. With any of these, the leakage is followed through lost samples.
  Carrier Frequency: adds range (m) and velocity (m/s), which the Target Tracker and the gr-radar Adapter need.
  Threads: how many work on frames at once. None is one for each core. The output is the same.

file_format: 1
