id: tgp_dd_equalizer
label: DD Equalizer
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Waveform, dtype: raw, default: waveform}
- {id: noise_power, label: Noise Power, dtype: raw, default: None, hide: part}
- id: unbiased
  label: Unbiased
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: detector
  label: Detector
  dtype: enum
  default: lmmse
  options: [lmmse, ep, own]
  option_labels: [LMMSE, Expectation propagation, Your own]
- id: own_detector
  label: Own Detector
  dtype: raw
  default: '"file.py:Class"'
  hide: ${ 'none' if detector == 'own' else 'all' }
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]
  hide: ${ 'all' if detector == 'lmmse' else 'none' }
- {id: threads, label: Threads, dtype: raw, default: None, hide: part}

inputs:
- {label: grid, domain: stream, dtype: complex}

outputs:
- {label: symbols, domain: stream, dtype: complex}

asserts:
- "${ hasattr(waveform, 'frame_samples')  # give the Id of a Zak-OTFS Waveform, or plan.waveform }"
- ${ noise_power is None or noise_power >= 0 }
- ${ threads is None or 1 <= threads <= 256 }

templates:
  imports: from gnuradio import tgp
  make: >-
    tgp.dd_equalizer(${waveform}, ${noise_power}, unbiased=${unbiased}, threads=${threads},
    detector=${ {'lmmse': None, 'own': own_detector}.get(str(detector), repr(str(detector))) }, modulation='${modulation}')

documentation: |-
  Estimates the sent symbols from the delay-Doppler (DD) grid. It takes the channel from the tags of a DD Channel Estimator, or of the emulator. A frame whose tag is missing, or does not fit its samples, gets a warning and no capacity. Over any other channel, add a Pilot Inserter, a Frame Synchronizer, a DD Channel Estimator and a Pilot Remover.

  Input: the Zak Demodulator's grid.
  Output: estimates of the symbols. Each frame is tagged "capacity", in bits.

  Waveform: the Id of a Zak-OTFS Waveform block, or plan.waveform.
  Noise Power: the variance per sample. None takes it from the tags. Give the total if noise is added after the emulator.
  Unbiased: scale the LMMSE estimates up to the constellation's size, as 16-QAM and 64-QAM need.
  Detector: expectation propagation needs less SNR than LMMSE, and about four times the CPU time. Your own is a tgp.Detector, or "file.py:Class".
  Modulation: the data's, for a detector that makes decisions.
  Threads: how many work on frames at once. None is one for each core. The output is the same.

file_format: 1
