id: tgp_zak_demodulator
label: Zak Demodulator
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Waveform, dtype: raw, default: waveform}

inputs:
- {label: samples, domain: stream, dtype: complex}

outputs:
- {label: grid, domain: stream, dtype: complex}

asserts:
- "${ hasattr(waveform, 'frame_samples')  # give the Id of a Zak-OTFS Waveform, or plan.waveform }"

templates:
  imports: from gnuradio import tgp
  make: tgp.zak_demodulator(${waveform})

documentation: |-
  The matched filter, then the Zak transform.

  Input: samples. Frames start at packet_len tags; without any, they run back to back from sample 0.
  Output: each frame's delay-Doppler grid, M x N items with delay running fastest, for the DD Equalizer. Its first item gets the frame's tags.

  Waveform: the Id of a Zak-OTFS Waveform block, or plan.waveform.

file_format: 1
