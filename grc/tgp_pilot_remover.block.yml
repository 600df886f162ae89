id: tgp_pilot_remover
label: Pilot Remover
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
- {label: grid, domain: stream, dtype: complex}

outputs:
- {label: symbols, domain: stream, dtype: complex}

asserts:
- "${ hasattr(plan, 'frame_format')  # give the Id of a Link Plan }"

templates:
  imports: from gnuradio import tgp
  make: tgp.pilot_remover(${plan}, ${own_pilot if pilot == 'own' else repr(str(pilot))})

documentation: |-
  Takes the data symbols from equalised grids. The chain is Pilot Inserter, Zak Modulator, any channel or radio, Frame Synchronizer, Zak Demodulator, DD Channel Estimator, DD Equalizer, Pilot Remover.

  Input: the DD Equalizer's output.
  Output: estimates of the symbols that went into the Pilot Inserter, with each frame's tags.

  Plan: the Id of a Link Plan block. The other blocks of the chain take plan.waveform.
  Pilot: the same as the Pilot Inserter's.

file_format: 1
