id: tgp_packet_receiver
label: Packet Receiver
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Plan or Waveform, dtype: raw, default: waveform}
- id: symbols
  label: Symbols Output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- {id: frequency_offset, label: Frequency Offset (Hz), dtype: real, default: '0', hide: part}
- {id: threads, label: Threads, dtype: raw, default: None, hide: part}
- id: live
  label: Live Radio
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- {id: max_delay, label: Max Delay (s), category: Sensing, dtype: raw, default: None, hide: part}
- {id: max_doppler, label: Max Doppler (Hz), category: Sensing, dtype: raw, default: None, hide: part}
- {id: false_alarm_rate, label: False Alarms per Frame, category: Sensing, dtype: real, default: '1e-3', hide: part}
- {id: carrier_frequency, label: Carrier Frequency (Hz), category: Sensing, dtype: raw, default: None, hide: part}
- id: output_map
  label: Output Map
  category: Sensing
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- {label: samples, domain: stream, dtype: complex}

outputs:
- label: out
  domain: stream
  dtype: ${ 'float' if output_map else 'complex' }
  hide: ${ not (symbols or output_map) }
- {id: pdus, domain: message, optional: true}
- {id: metrics, domain: message, optional: true}
- {id: targets, domain: message, optional: true, hide: "${ not hasattr(waveform, 'modes') }"}
- {id: responses, domain: message, optional: true, hide: "${ not hasattr(waveform, 'modes') }"}

asserts:
- "${ hasattr(waveform, 'modes') or hasattr(waveform, 'frame_samples')  # give the Id of a Link Plan or of a Zak-OTFS Waveform }"
- ${ hasattr(waveform, 'modes') or waveform.doppler_bins >= 8 and waveform.sample_rate >= 1.2 * waveform.bandwidth }
- ${ abs(frequency_offset) <= waveform.sample_rate / 2 }
- ${ threads is None or 1 <= threads <= 256 }
- "${ not live or hasattr(waveform, 'modes')  # Live Radio needs a Link Plan }"
- ${ not (symbols and output_map) }
- "${ hasattr(waveform, 'modes') or not output_map  # Output Map needs a Link Plan }"
- ${ 1e-15 <= false_alarm_rate <= 0.5 }

templates:
  imports: from gnuradio import tgp
  make: >-
    tgp.packet_receiver(${waveform}, symbols=${symbols}, frequency_offset=${frequency_offset},
    threads=${threads}, live=${live}, max_delay=${max_delay}, max_doppler=${max_doppler},
    false_alarm_rate=${false_alarm_rate}, carrier_frequency=${carrier_frequency},
    output_map=${output_map})

documentation: |-
  Finds the bursts of a Packet Transmitter in any stream, and outputs their PDUs. It needs no tags and no gain control, and removes DC, interference, and a carrier offset of up to 0.27 of the bandwidth.

  Input: samples at the waveform's rate.
  Port pdus: each PDU that arrived whole. Its metadata has snr_db, evm, frequency_offset (Hz), time_offset (s), delay_spread (s), doppler_spread (Hz), and rx_time if the radio tags the time.
  Port metrics: a dict for every frame, failed ones too, with the capacity, the interference and running counts. Connect it to a Metrics Logger.
  Port targets: with a plan, the reflectors around the link, found with the decoded frames. It is a dict per frame as from the Delay/Doppler Estimator, but counted from the direct path. Sensing costs nothing until it is connected.
  Port responses: the impulse response, many times per frame, for the QT GUI Micro-Doppler.
  Output: the equalised symbols, for a constellation display. Or each frame's map, for the QT GUI Delay-Doppler Map.

  Plan or Waveform: the Id of a Link Plan block with the transmitter's plan, for air format 2. Or the Id of a Zak-OTFS Waveform block, for air format 1. Then only its lattice must match the transmitter's, since each burst names its own pulse, frame length, modulation and code.
  Symbols Output: whether the block has that output.
  Frequency Offset: a known carrier offset, which is removed first. `tgp rx` measures one that is too large for the search.
  Threads: the most that work on a frame of format 2. None is one per core. The output is the same with any number.
  Live Radio: for format 2. If the block falls behind, it gives up feedback rounds and then drops whole frames, and says so. Leave it off for a file.
  Max Delay, Max Doppler: how far from the direct path to sense. None is at least twice the plan's spread.
  False Alarms per Frame: how many noise peaks are reported as targets, on average.
  Carrier Frequency: adds bistatic_range (m) and bistatic_velocity (m/s), which the Target Tracker needs.
  Output Map: the output gives the map, in place of the symbols.

file_format: 1
