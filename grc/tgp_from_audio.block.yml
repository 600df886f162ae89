id: tgp_from_audio
label: From Audio
category: '[TGP]'
flags: [python]

parameters:
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: plan.sample_rate}
- {id: bandwidth, label: Bandwidth (Hz), dtype: real, default: plan.bandwidth}
- {id: audio_carrier, label: Carrier (Hz), dtype: real, default: '1500'}
- {id: audio_rate, label: Audio Rate (Hz), dtype: real, default: '48000'}

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ 0 < 1.05 * bandwidth <= sample_rate }
- ${ 0.525 * bandwidth <= audio_carrier <= audio_rate / 2 - 0.525 * bandwidth }

templates:
  imports: from gnuradio import tgp
  make: tgp.from_audio(${sample_rate}, ${bandwidth}, ${audio_carrier}, ${audio_rate})

documentation: |-
  Takes complex samples off a carrier in real audio, from an Audio Source, a WAV file or an SSB radio. Sound outside the band is filtered out.

  Input: mono audio.
  Output: complex samples, at the level that To Audio was given.

  Sample Rate: of the complex samples.
  Bandwidth: what the signal occupies.
  Carrier: the middle of the band in the audio. The band must fit between 0 and half the audio rate.
  Audio Rate: the sound card's or the file's samples per second.

file_format: 1
