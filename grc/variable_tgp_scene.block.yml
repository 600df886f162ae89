id: variable_tgp_scene
label: Radar Scene
category: '[TGP]'
flags: [show_id, python]

parameters:
- {id: targets, label: Targets, dtype: raw, default: '[(1500, 30, 1), (3000, -20, 10)]'}
- {id: carrier_frequency, label: Carrier Frequency (Hz), dtype: real, default: '5.8e9'}
- {id: reference_range, label: Reference Range (m), dtype: real, default: '1000'}
- {id: leakage, label: Leakage Gain, dtype: real, default: '0'}
- {id: hardware_delay, label: Hardware Delay (s), dtype: real, default: '0', hide: part}
- {id: max_range, label: Max Range (m), dtype: real, default: '100e3', hide: part}
- {id: period, label: Period (s), dtype: raw, default: None, hide: part}

value: ${ tgp._grc.scene(locals(), globals()) }

templates:
  imports: from gnuradio import tgp
  var_make: |-
    self.${id} = ${id} = tgp.Scene(${targets}, ${carrier_frequency}, reference_range=${reference_range}, leakage=${leakage}, hardware_delay=${hardware_delay}, max_range=${max_range}, period=${period})
    globals()['${id}'] = ${id}  # GRC's callbacks write ${id}.name without self

documentation: |-
  Radar targets that move from frame to frame. Give its Id to a Doubly Dispersive Channel as its Paths, which tags each frame with the truth. Expressions can use scene.carrier_frequency.

  Targets: a list of (range in m, velocity in m/s, cross-section in m²). Velocity is positive when approaching, and 0 for clutter. A limb or a blade has three more values: swing in m, rate in Hz and phase in cycles, which add a sine to its range.
  Reference Range: a target of 1 m² there has a gain of 1. Power falls as the fourth power of range.
  Leakage Gain: of the direct path from the transmitter, as an amplitude.
  Hardware Delay: added to every path.
  Max Range: a target leaves the scene beyond it, or on reaching the radar.
  Period: the scene starts again every so many seconds. None lets it run on.

file_format: 1
