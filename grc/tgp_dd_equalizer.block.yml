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
- {id: threads, label: Threads, dtype: int, default: '1', hide: part}

inputs:
- {label: grid, domain: stream, dtype: complex}

outputs:
- {label: symbols, domain: stream, dtype: complex}

asserts:
- ${ hasattr(waveform, 'frame_samples') }
- ${ noise_power is None or noise_power >= 0 }
- ${ 1 <= threads <= 256 }

templates:
  imports: from gnuradio import tgp
  make: tgp.dd_equalizer(${waveform}, ${noise_power}, unbiased=${unbiased}, threads=${threads})

documentation: |-
  The LMMSE equaliser, with the channel known from the emulator's tags. A frame whose tag is missing, or does not fit its samples, gets a warning and no capacity. Over any other channel, add a Pilot Inserter, a Frame Synchronizer, a DD Channel Estimator and a Pilot Remover.

  Input: the Zak Demodulator's grid.
  Output: estimates of the symbols. Each frame is tagged "capacity", in bits.

  Waveform: the Id of a Zak-OTFS Waveform block.
  Noise Power: the variance per sample. None takes it from the tags. Give the total if noise is added after the emulator.
  Unbiased: scale the estimates up to the constellation's size, as 16-QAM and 64-QAM need.
  Threads: how many frames to work on at once. The output is the same.

file_format: 1
