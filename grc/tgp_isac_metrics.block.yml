id: tgp_isac_metrics
label: ISAC Metrics
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Waveform, dtype: raw, default: waveform}
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]

inputs:
- {label: sent, domain: stream, dtype: complex}
- {label: received, domain: stream, dtype: complex, optional: true}
- {id: targets, domain: message, optional: true}

outputs:
- {id: metrics, domain: message, optional: true}

asserts:
- "${ hasattr(waveform, 'frame_samples') or hasattr(waveform, 'data_symbols')  # give the Id of a Link Plan or of a Zak-OTFS Waveform }"

templates:
  imports: from gnuradio import tgp
  make: tgp.isac_metrics(${waveform}, '${modulation}')

documentation: |-
  Joins the link's and the radar's results into one message per frame.

  Input sent: the symbols that go into the Zak Modulator.
  Input received: the DD Equalizer's estimates, if there is a link.
  Port targets: the estimator's messages, if there is a radar.
  Port metrics: capacity, error rate and EVM; estimate, truth and Cramér-Rao bound; and their running means. For the Metrics Logger or QT GUI Metrics.

  Waveform: the Id of a Zak-OTFS Waveform block. For the symbols before a Pilot Inserter and after a Pilot Remover, give the Link Plan, or plan.frame_format('spread').
  Modulation: how to count bit errors. Chunks to Symbols takes the same points from tgp.constellation('qpsk').

file_format: 1
