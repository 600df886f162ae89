id: tgp_micro_doppler_display
label: QT GUI Micro-Doppler
category: '[TGP]'
flags: [python, need_qt_gui]

parameters:
- id: look
  label: Look At
  dtype: enum
  default: range
  options: [range, track]
  option_labels: [A range, A track]
- id: at_range
  label: Range (m)
  dtype: real
  default: '1000'
  hide: ${ 'none' if look == 'range' else 'all' }
- id: track
  label: Track
  dtype: int
  default: '0'
  hide: ${ 'none' if look == 'track' else 'all' }
- {id: window, label: Window (s), dtype: raw, default: None}
- {id: columns, label: Columns, dtype: int, default: '600', hide: part}
- {id: dynamic_range, label: Dynamic Range (dB), dtype: real, default: '40'}
- {id: update_period, label: Update Period (s), dtype: real, default: '0.1', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {id: responses, domain: message}
- {id: tracks, domain: message, optional: "${ look == 'range' }"}

asserts:
- ${ at_range >= 0 and track >= 0 }
- ${ window is None or window > 0 }
- ${ 2 <= columns <= 10000 }
- ${ dynamic_range > 0 }
- ${ update_period >= 0.01 }

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.micro_doppler_display(${ 'at_range=' + str(at_range) if look == 'range' else 'track=' + str(track) }, window=${window}, columns=${columns}, dynamic_range=${dynamic_range}, update_period=${update_period})
    ${gui_hint() % ('self.' + id + '.widget()')}
  callbacks:
  - ${ 'set_at_range(' + str(at_range) + ')' if look == 'range' else '' }

documentation: |-
  A live picture of Doppler against time at one range. It shows how the parts of a target move, such as a rotor's blades or a walker's limbs. What is static is removed.

  Port responses: from a Delay/Doppler Estimator or a Packet Receiver. Their Max Doppler sets the picture's height.
  Port tracks: from a Target Tracker, to follow a track.

  Range: where to look. Behind a Packet Receiver it is a bistatic range: how much longer the echo's path is than the direct one.
  Track: the id to follow, or 0 for the oldest track that is alive.
  Window: the time behind each column. Longer is finer in Doppler, and blurs quick changes. None is 32 cycles of Max Doppler.
  Columns: how many are shown. There are 8 per window.
  Dynamic Range: how far under the picture's peak the colours reach.

file_format: 1
