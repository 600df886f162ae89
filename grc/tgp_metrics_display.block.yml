id: tgp_metrics_display
label: QT GUI Metrics
category: '[TGP]'
flags: [python, need_qt_gui]

parameters:
- {id: frames, label: Frames Shown, dtype: int, default: '1000'}
- {id: update_period, label: Update Period (s), dtype: real, default: '0.1', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {id: metrics, domain: message}

asserts:
- ${ frames >= 2 }
- ${ update_period >= 0.01 }

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.metrics_display(${frames}, ${update_period})
    ${gui_hint() % ('self.' + id + '.widget()')}

documentation: |-
  Live plots of capacity, and of the RMS error in delay and Doppler against the Cramér-Rao bound. Means are over the last 50 frames.

  Port metrics: the messages of ISAC Metrics.

  Frames Shown: how far back the plots reach.

file_format: 1
