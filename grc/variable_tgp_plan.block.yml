id: variable_tgp_plan
label: Link Plan
category: '[TGP]'
flags: [show_id, python]

parameters:
- id: source
  label: Plan
  dtype: enum
  default: narrow
  options: [narrow, 5mhz, 20mhz, rail, leo, hf, underwater, design, file]
  option_labels: [Narrow vehicular, 5 MHz, 20 MHz, High-speed rail, LEO satellite, HF,
    Underwater acoustic, Design one, From a file]
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: '690e3'
  hide: ${ 'none' if source == 'design' else 'all' }
- id: max_delay
  label: Max Delay (s)
  dtype: real
  default: '2.6e-6'
  hide: ${ 'none' if source == 'design' else 'all' }
- id: max_doppler
  label: Max Doppler (Hz)
  dtype: real
  default: '815'
  hide: ${ 'none' if source == 'design' else 'all' }
- id: pulse
  label: Pulse
  dtype: enum
  default: tgp
  options: [tgp, gaussian, gaussian-sinc, rrc, sinc]
  option_labels: [Tunable Gaussian, Gaussian, Gaussian-sinc, Root raised cosine, Sinc]
  hide: ${ 'none' if source == 'design' else 'all' }
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if source == 'design' else 'all' }

value: ${ tgp._grc.plan(locals(), globals()) }

templates:
  imports: from gnuradio import tgp
  var_make: |-
    % if source == 'design':
    self.${id} = ${id} = tgp.Plan(${bandwidth}, ${max_delay}, ${max_doppler}, pulse='${pulse}', sample_rate=${sample_rate})
    % elif source == 'file':
    self.${id} = ${id} = tgp.Plan.load(${path})
    % else:
    self.${id} = ${id} = tgp.Plan.load('${source}')
    % endif
    globals()['${id}'] = ${id}  # GRC's callbacks write ${id}.name without self

documentation: |-
  A link in air format 2: lattice, pulse, pilot, preamble, header and modes. Give its Id to a Packet Transmitter and a Packet Receiver. Other TGP blocks take plan.waveform, and expressions can use plan.sample_rate.

  Plan: a built-in plan, one designed here, or a file from `tgp plan --out`. Both ends must use the same. A file or a built-in plan stays the same in later releases; a design may improve.
  Bandwidth: it holds 99% of the signal's energy.
  Max Delay: from the channel's first path to its last.
  Max Doppler: the largest Doppler shift either way. A carrier offset does not count.
  Pulse: the plan chooses its parameters. Gaussian-sinc delivers the most; only the TGP can be retuned.
  Sample Rate: at least 1.25 times the bandwidth. None takes a round rate.

file_format: 1
