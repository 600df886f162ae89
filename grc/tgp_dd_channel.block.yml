id: tgp_dd_channel
label: Doubly Dispersive Channel
category: '[TGP]'
flags: [python]

parameters:
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: waveform.sample_rate}
- id: profile
  label: Channel
  dtype: enum
  default: veh-a
  options: [paths, paths-file, profile-file, awgn, flat, veh-a, epa, eva, etu, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, uniform]
  option_labels: [List of paths, Paths from a file, Profile from a file, Noise only, Flat fading,
    Veh-A, EPA, EVA, ETU, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, Uniform scattering]
- id: paths
  label: Paths
  dtype: raw
  default: '[(1, 10e-6, 700)]'
  hide: ${ 'none' if profile == 'paths' else 'all' }
- id: file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if profile in ('paths-file', 'profile-file') else 'all' }
- id: max_doppler
  label: Max Doppler (Hz)
  dtype: real
  default: '815'
  hide: ${ 'all' if profile in ('paths', 'paths-file', 'awgn') else 'none' }
- id: doppler_rate
  label: Doppler Rate (Hz/s)
  dtype: real
  default: '0'
  hide: ${ 'none' if doppler_rate else 'part' }
- id: fading
  label: Fading
  dtype: enum
  default: continuous
  options: [continuous, per-frame]
  option_labels: [Continuous (Jakes), New draw each frame]
  hide: ${ 'all' if profile in ('paths', 'paths-file', 'awgn') else 'none' }
- id: k_factor
  label: Rician K
  dtype: real
  default: '0'
  hide: ${ 'all' if profile in ('paths', 'paths-file', 'awgn', 'tdl-d', 'tdl-e') else 'part' }
- id: delay_spread
  label: Delay Spread (s)
  dtype: real
  default: '100e-9'
  hide: ${ 'none' if str(profile).startswith(('tdl', 'uniform')) else 'all' }
- {id: noise_power, label: Noise Power, dtype: real, default: '0'}
- {id: seed, label: Seed, dtype: int, default: '0'}
- {id: frame_samples, label: Frame Samples, dtype: raw, default: None, hide: part}
- {id: bandwidth, label: Signal Bandwidth (Hz), dtype: raw, default: None, hide: part}
- id: impairments
  label: Impairments
  dtype: raw
  default: None
  hide: part

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: paths, optional: true}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ sample_rate > 0 }
- ${ 0 <= max_doppler <= sample_rate / 2 }
- ${ noise_power >= 0 }
- ${ k_factor >= 0 and delay_spread >= 0 and seed >= 0 }
- ${ profile != 'paths' or hasattr(paths, 'draw') or all(len(path) in (3, 4) and path[1] >= 0 for path in paths) }
- ${ profile not in ('paths-file', 'profile-file') or len(file) > 0 }
- ${ impairments is None or hasattr(impairments, 'carrier_offset') }

templates:
  imports: from gnuradio import tgp
  make: |-
    tgp.dd_channel(
        ${sample_rate},
    % if profile == 'paths':
        paths=${paths},
    % elif profile == 'paths-file':
        paths=${file},
    % elif profile != 'awgn':
    % if profile == 'profile-file':
        profile=${file},
    % else:
        profile='${profile}',
    % endif
        max_doppler=${max_doppler},
        fading='${fading}',
    % if profile not in ('tdl-d', 'tdl-e'):
        k_factor=${k_factor},
    % endif
    % if profile.startswith(('tdl', 'uniform')):
        delay_spread=${delay_spread},
    % endif
    % endif
        doppler_rate=${doppler_rate},
        noise_power=${noise_power},
        seed=${seed},
        frame_samples=${frame_samples},
        impairments=${impairments},
        bandwidth=${bandwidth})
  callbacks:
  - set_noise_power(${noise_power})
  - set_impairments(${impairments})
  - set_doppler_rate(${doppler_rate})
  - "${ '' if profile in ('paths', 'paths-file', 'awgn') else 'set_max_doppler(' + max_doppler + ')' }"
  - "${ 'set_paths(' + paths + ')' if profile == 'paths' else '' }"
  - "${ 'set_paths(' + file + ')' if profile == 'paths-file' else '' }"

documentation: |-
  A simulated channel: fractional delays, Doppler shifts, fading and Gaussian noise, for any signal. It adds no delay of its own.

  Input: samples.
  Output: samples, with every tag in place. Each frame is tagged "channel" with the true paths and noise power.

  Port "paths": changes the channel. It takes a list of paths, a dict, or a widget's pair with a key such as gain0, gain_db0, delay0, doppler0 (path 0), noise_power, max_doppler or doppler_rate.

  Paths: a list of (gain, delay in s, Doppler in Hz), or the Id of a scene. A fourth value is that path's drift in Hz/s. Any value may be a slider, which acts from the next frame on.
  File: CSV or JSON with units in its headings, such as delay_ns,power_db for a profile, or delay_us,gain_db,phase_deg,doppler_hz for paths.
  Doppler Rate: the drift of every path's Doppler, as from a satellite. It may be a slider.
  Max Doppler: of a profile, whose mean power is 1. It may be a slider.
  Rician K: a direct ray's power over the first tap's scattered power, as a ratio. 0 is Rayleigh.
  Delay Spread: the RMS spread of a TDL profile, or the longest delay of uniform scattering.
  Noise Power: the variance per sample. For the Zak Modulator's frames, 10**(-snr_db/10). It may be a slider.
  Seed: fixes fading and noise. Give each channel its own.
  Frame Samples: the frame length of a signal that has no packet_len tags.
  Signal Bandwidth: set it if the signal fills more than 0.7 of the sample rate.
  Impairments: of the radios at both ends, as tgp.Impairments(carrier_offset=2e3, linewidth=10). Radio Impairments explains each. They may be sliders.

file_format: 1
