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
- {id: pdus, domain: message, optional: true}

asserts:
- ${ frames >= 2 }
- ${ update_period >= 0.01 }

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.metrics_display(${frames}, ${update_period})
    ${gui_hint() % ('self.' + id + '.widget()')}

documentation: |-
  Live plots of a link, a radar or a station. A line below them gives the pulse in use, the counts, and the speed of the run as a multiple of real time.

  Port metrics: from ISAC Metrics, Burst Metrics or a Packet Receiver, for the capacity (bits per frame), the EVM, and the radar's RMS error in delay (s) and Doppler (Hz) against the Cramér-Rao bound. Means are over 50 frames. From a Station, for its rate (bit/s), mode and SNR (dB). Also connect a Packet Transmitter's, to see when it refuses a pulse.
  Port pdus: a receiver's PDUs, for their count and their rate.

  Frames Shown: how many messages back the plots reach.
  Update Period: seconds between redraws.

file_format: 1
