id: tgp_pilot_inserter
label: Pilot Inserter
category: '[TGP]'
flags: [python]

parameters:
- {id: plan, label: Plan, dtype: raw, default: plan}
- id: pilot
  label: Pilot
  dtype: enum
  default: strip
  options: [strip, spread, own]
  option_labels: [Guarded strip, Spread over the data, Your own]
- id: own_pilot
  label: Own Pilot
  dtype: raw
  default: tgp.StripPilot()
  hide: ${ 'none' if pilot == 'own' else 'all' }

inputs:
- {label: symbols, domain: stream, dtype: complex}

outputs:
- {label: grid, domain: stream, dtype: complex}

asserts:
- "${ hasattr(plan, 'frame_format')  # give the Id of a Link Plan }"

templates:
  imports: from gnuradio import tgp
  make: tgp.pilot_inserter(${plan}, ${own_pilot if pilot == 'own' else repr(str(pilot))})

documentation: |-
  Puts data symbols and a pilot on the delay-Doppler grid. The chain is Pilot Inserter, Zak Modulator, any channel or radio, Frame Synchronizer, Zak Demodulator, DD Channel Estimator, DD Equalizer, Pilot Remover.

  Input: symbols of mean power 1. A frame takes plan.data_symbols of them with the strip, and the whole grid with the spread pilot.
  Output: grids, for the Zak Modulator.

  Plan: the Id of a Link Plan block. The other blocks of the chain take plan.waveform.
  Pilot: the strip keeps some delay bins free of data. The spread pilot lies on top of the data, and needs BPSK or QAM.
  Own Pilot: a tgp.Pilot, or "file.py:Class".

file_format: 1
