id: tgp_map_display
label: QT GUI Delay-Doppler Map
category: '[TGP]'
flags: [python, need_qt_gui]

parameters:
- {id: dynamic_range, label: Dynamic Range (dB), dtype: real, default: '30'}
- {id: update_period, label: Update Period (s), dtype: real, default: '0.1', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {label: map, domain: stream, dtype: float}
- {id: targets, domain: message, optional: true}
- {id: tracks, domain: message, optional: true}

asserts:
- ${ dynamic_range > 0 }
- ${ update_period >= 0.01 }

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.map_display(${dynamic_range}, ${update_period})
    ${gui_hint() % ('self.' + id + '.widget()')}

documentation: |-
  A live plot of the delay-Doppler map. Its axes are in metres and m/s if its source has a Carrier Frequency. Of a map with more than 160 cells in range, it shows the part that holds targets; the mouse wheel zooms.

  Input map: the output of a Delay/Doppler Estimator or of a Packet Receiver, with Output Map on.
  Port targets: that block's detections, drawn as red rings. They also give the speed of the run, as a multiple of real time.
  Port tracks: a Target Tracker's tracks, drawn with their ids and trails.

  Dynamic Range: how far under the map's peak the colours reach.

file_format: 1
