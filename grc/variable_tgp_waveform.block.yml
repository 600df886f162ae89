id: variable_tgp_waveform
label: Zak-OTFS Waveform
category: '[TGP]'
flags: [show_id, python]

parameters:
- id: pulse
  label: Pulse
  dtype: enum
  default: tgp
  options: [tgp, gaussian, gaussian_sinc, rrc, sinc, own]
  option_labels: [Tunable Gaussian, Gaussian, Gaussian-sinc, Root raised cosine, Sinc, Your own]
- {id: gamma, label: Gamma, dtype: real, default: '1', hide: "${ 'none' if pulse == 'tgp' else 'all' }"}
- {id: alpha, label: Alpha, dtype: real, default: '0', hide: "${ 'none' if pulse == 'tgp' else 'all' }"}
- {id: beta, label: Beta, dtype: real, default: '8', hide: "${ 'none' if pulse == 'tgp' else 'all' }"}
- {id: span, label: Span, dtype: real, default: '0.35', hide: "${ 'part' if pulse == 'tgp' else 'all' }"}
- id: gaussian_a
  label: Rate a
  dtype: real
  default: '1.584'
  hide: ${ 'none' if pulse == 'gaussian' else 'all' }
- id: gaussian_sinc_a
  label: Rate a
  dtype: real
  default: '0.044'
  hide: ${ 'none' if pulse == 'gaussian_sinc' else 'all' }
- id: delay_rolloff
  label: Delay Roll-off
  dtype: real
  default: '0.25'
  hide: ${ 'none' if pulse == 'rrc' else 'all' }
- id: doppler_rolloff
  label: Doppler Roll-off
  dtype: real
  default: '0.1'
  hide: ${ 'none' if pulse == 'rrc' else 'all' }
- id: own_pulse
  label: Pulse Object
  dtype: raw
  default: None
  hide: ${ 'none' if pulse == 'own' else 'all' }
- {id: delay_bins, label: Delay Bins, dtype: int, default: '32'}
- {id: doppler_bins, label: Doppler Bins, dtype: int, default: '48'}
- {id: doppler_period, label: Doppler Period (Hz), dtype: real, default: '15e3'}
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: '1.92e6'}
- {id: frame_samples, label: Frame Samples, dtype: raw, default: None, hide: part}

value: ${ tgp._grc.waveform(locals(), globals()) }

templates:
  imports: from gnuradio import tgp
  var_make: |-
    <%
        shape = {
            'tgp': f'tgp.TunableGaussian({gamma}, {alpha}, {beta}, {span})',
            'gaussian': f'tgp.Gaussian({gaussian_a})',
            'gaussian_sinc': f'tgp.GaussianSinc({gaussian_sinc_a})',
            'rrc': f'tgp.RootRaisedCosine({delay_rolloff}, {doppler_rolloff})',
            'sinc': 'tgp.Sinc()',
            'own': own_pulse,
        }[pulse]
    %>\
    self.${id} = ${id} = tgp.Waveform(${shape}, ${delay_bins}, ${doppler_bins}, ${doppler_period}, ${sample_rate}, ${frame_samples})
    globals()['${id}'] = ${id}  # GRC's callbacks write ${id}.name without self

documentation: |-
  The air interface: a pulse on a Zak lattice, at a sample rate. Give its Id to the other TGP blocks, so that both ends agree. Expressions can use waveform.sample_rate, waveform.frame_samples and waveform.symbols_per_frame.

  Gamma: the TGP's aspect ratio. Larger is longer in time and narrower in frequency.
  Alpha: its chirp rate, which couples delay and Doppler.
  Beta: its phase coupling. Larger carries more, and takes more bandwidth and time.
  Span: its own duration and bandwidth, as a share of the lattice's.
  Pulse Object: an instance of your subclass of tgp.Pulse, from a Python Module block.
  Delay Bins M, Doppler Bins N: a frame has M x N symbols.
  Doppler Period: the lattice spans M times this in frequency, and N over this in time.
  Sample Rate: any that holds 99% of the pulse's energy.
  Frame Samples: None takes what the pulse needs.

  To change the pulse while the flowgraph runs, put your sliders in the modulator's Live Pulse.

file_format: 1
