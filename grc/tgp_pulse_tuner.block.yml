id: tgp_pulse_tuner
label: Pulse Tuner
category: '[TGP]'
flags: [python]

parameters:
- {id: waveform, label: Plan or Waveform, dtype: raw, default: waveform}
- {id: demand, label: Demand, dtype: raw, default: "'data'"}
- {id: table, label: Table, dtype: file_open, default: '', hide: "${ 'none' if table else 'part' }"}
- {id: hold_pulse, label: Hold Pulse, dtype: raw, default: None, hide: part}

inputs:
- {id: metrics, domain: message}
- {id: demand, domain: message, optional: true}

outputs:
- {id: pulse, domain: message}

asserts:
- "${ hasattr(waveform, 'modes') or hasattr(waveform, 'frame_samples')  # give the Id of a Link Plan or of a Zak-OTFS Waveform }"
- ${ demand in ('data', 'range', 'speed', 'hold') or isinstance(demand, dict) }
- ${ hold_pulse is None or hasattr(hold_pulse, 'kernel') }

templates:
  imports: from gnuradio import tgp
  make: tgp.pulse_tuner(${waveform}, ${demand}, ${table} or None, hold_pulse=${hold_pulse})
  callbacks:
  - set_demand(${demand})
  - set_hold_pulse(${hold_pulse})

documentation: |-
  Picks the pulse for the channel that a receiver measures and for what the application demands. It follows a new demand at once, and a new channel within 48 bursts, or 8 of a Station's reports.

  Port metrics: the metrics of a Packet Receiver, or of the Station that sends.
  Port demand: a symbol or a dict as below, or a pair ("demand" . either).
  Port pulse: each new choice, for the pulse port of a Packet Transmitter or of that Station.

  Plan or Waveform: the Id of a Zak-OTFS Waveform block, or of a Link Plan block with the TGP.
  Demand: 'data' for the most bits per second, 'range' or 'speed' for precision in that, or weights, as {'data': 1, 'range': 2}. 'hold' chooses nothing. It may be a chooser.
  Hold Pulse: what 'hold' goes back to. It may be an expression of your sliders, as tgp.TunableGaussian(gamma, alpha, beta). None leaves the latest choice in use.
  Table: a file from tgp tune --table. Empty takes the package's own, whose pulses occupy up to 1.2 MHz and 8 ms on the default lattice. With a plan, they stay within its bandwidth, and your own table comes from tgp tune --plan --table.

file_format: 1
