id: tgp_zak_modulator
label: Zak Modulator
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Waveform, dtype: raw, default: waveform}
- id: live_pulse
  label: Live Pulse
  dtype: raw
  default: None
  hide: part

inputs:
- {label: symbols, domain: stream, dtype: complex}
- {id: pulse, domain: message, optional: true}

outputs:
- {label: samples, domain: stream, dtype: complex}

asserts:
- "${ hasattr(waveform, 'frame_samples')  # give the Id of a Zak-OTFS Waveform, or plan.waveform }"
- ${ live_pulse is None or hasattr(live_pulse, 'kernel') }

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.zak_modulator(${waveform})
    % if live_pulse != 'None':
    self.${id}.set_pulse(${live_pulse})
    % endif
  callbacks:
  - set_pulse(${live_pulse})

documentation: |-
  Turns symbols into Zak-OTFS frames: the inverse Zak transform, then the pulse.

  Input: complex symbols of unit mean power, M x N per frame.
  Output: samples. Each frame's first is tagged packet_len.
  Port pulse: a dict of new parameters, as {"beta": 9}, or one (name . value) pair.

  Waveform: the Id of a Zak-OTFS Waveform block, or plan.waveform.
  Live Pulse: an expression of your sliders, as tgp.TunableGaussian(gamma, alpha, beta). The pulse changes at a frame boundary, and the other blocks follow by tags. One that does not fit is refused with a message, and the old one stays.

file_format: 1
