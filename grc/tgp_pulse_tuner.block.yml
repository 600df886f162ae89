id: tgp_pulse_tuner
label: Pulse Tuner
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Waveform, dtype: raw, default: waveform}
- {id: demand, label: Demand, dtype: raw, default: "'data'"}
- {id: table, label: Table, dtype: file_open, default: '', hide: "${ 'none' if table else 'part' }"}

inputs:
- {id: metrics, domain: message}
- {id: demand, domain: message, optional: true}

outputs:
- {id: pulse, domain: message}

asserts:
- ${ hasattr(waveform, 'frame_samples') }
- ${ demand in ('data', 'range', 'speed', 'hold') or isinstance(demand, dict) }

templates:
  imports: from gnuradio import tgp
  make: tgp.pulse_tuner(${waveform}, ${demand}, ${table} or None)
  callbacks:
  - set_demand(${demand})

documentation: |-
  Picks the pulse for the channel that a receiver measures and for what the application demands. It follows a new demand at once, and a new channel within 48 bursts.

  Port metrics: the metrics of a Packet Receiver.
  Port demand: a symbol or a dict as below, or a pair ("demand" . either).
  Port pulse: each new choice, for the pulse port of a Packet Transmitter.

  Waveform: the Id of a Zak-OTFS Waveform block.
  Demand: 'data' for the most bits per second, 'range' or 'speed' for precision in that, or weights, as {'data': 1, 'range': 2}. 'hold' sends nothing. It may be a chooser.
  Table: a file from tgp tune --table. Empty takes the package's own, whose pulses occupy up to 1.2 MHz and 8 ms on the default lattice.

file_format: 1
