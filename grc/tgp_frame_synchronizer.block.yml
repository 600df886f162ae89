id: tgp_frame_synchronizer
label: Frame Synchronizer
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
- {id: max_offset, label: Max Offset (Hz), dtype: raw, default: None, hide: part}
- {id: frequency_offset, label: Known Offset (Hz), dtype: real, default: '0', hide: part}

inputs:
- {label: samples, domain: stream, dtype: complex}

outputs:
- {label: frames, domain: stream, dtype: complex}

asserts:
- "${ hasattr(plan, 'frame_format')  # give the Id of a Link Plan }"
- ${ max_offset is None or max_offset >= 0 }

templates:
  imports: from gnuradio import tgp
  make: tgp.frame_synchronizer(${plan}, ${own_pilot if pilot == 'own' else repr(str(pilot))}, max_offset=${max_offset}, frequency_offset=${frequency_offset})

documentation: |-
  Finds frames by their pilot in any stream, removes the carrier offset, and follows the sender's clock. The chain is Pilot Inserter, Zak Modulator, any channel or radio, Frame Synchronizer, Zak Demodulator, DD Channel Estimator, DD Equalizer, Pilot Remover.

  Input: samples at plan.sample_rate, from a radio, a file or any channel block.
  Output: whole frames, for the Zak Demodulator. Each is tagged "sync" with its position and its offsets. Noise alone gives none.

  Plan: the Id of a Link Plan block. The other blocks of the chain take plan.waveform.
  Pilot: the same as the Pilot Inserter's.
  Max Offset: how far from the known offset to look for the carrier. None takes a tenth of the bandwidth, up to 200 kHz. The limit is a quarter.
  Known Offset: the middle of that range.

file_format: 1
