"""A link on arrays, built from the stream's stages, with the channel drawn again for each frame."""

from collections.abc import Sequence

from gnuradio.tgp import checks
from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.noise import generators, noise_power_at
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.link.equalizer import Equalizer
from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.link.stream.detectors import Detector
from gnuradio.tgp.link.stream.estimator import ChannelEstimator
from gnuradio.tgp.link.stream.frame_format import FrameFormat
from gnuradio.tgp.simulation.payloads import payload_of
from gnuradio.tgp.simulation.trial_channel import TrialChannel
from gnuradio.tgp.waveform.waveform import Waveform


class LinkTrial:
    """Set up once; `run` at any SNR. One seed gives every pulse and SNR the same channels.

    The receiver knows the paths and the noise, unless they are `estimated` from the pilot of
    `frame_format`. It knows nothing of the `impairments`. No `detector` means LMMSE.
    """

    def __init__(
        self,
        waveform: Waveform,
        channel: ChannelModel,
        modulation: str = "qpsk",
        impairments: Impairments | None = None,
        *,
        code_rate: float | None = None,
        detector: Detector | None = None,
        frame_format: FrameFormat | None = None,
        estimated: bool = False,
    ) -> None:
        self._channel = TrialChannel(waveform, channel, impairments)
        self._waveform, self._format = waveform, frame_format
        symbols = frame_format.data_symbols if frame_format else waveform.symbols_per_frame
        self.payload = payload_of(Modulation(modulation), symbols, code_rate)
        self._equalizer = Equalizer(
            waveform,
            unbiased=self.payload.needs_scale,
            detector=detector,
            modulation=modulation,
            frame_format=frame_format,
        )
        self._estimator = None
        if estimated:
            if frame_format is None:
                raise ValueError("a channel can only be estimated from frames with a pilot")
            self._estimator = ChannelEstimator(frame_format, modulation)

    def run(self, snr_db: float, frames: int, seed: int | Sequence[int]) -> LinkTally:
        """`snr_db` is the mean energy per point of the grid over the noise's variance per sample.

        The estimator starts anew, so the result does not depend on earlier runs.
        """
        waveform, noise_power = self._waveform, noise_power_at("snr", snr_db)
        layout, estimator = self._format, self._estimator
        data_rng, *channel_rngs = generators(seed, 4)
        if estimator:
            estimator.forget()
        tally = LinkTally()
        for _ in range(checks.whole("frames", frames, 0)):
            sent = self.payload.draw(data_rng)
            samples = waveform.modulate(layout.insert(sent.symbols) if layout else sent.symbols)
            received, paths = self._channel.apply(samples, noise_power, *channel_rngs)
            grid = waveform.demodulate(received)
            known = estimator.estimate(grid) if estimator else (paths, noise_power, 0.0)
            grid, capacity = self._equalizer.equalize(grid, *known)
            if not len(known[0]):
                capacity = 0.0  # no pilot was found; to leave such fades out would flatter the mean
            tally += self.payload.tally(sent, layout.remove(grid) if layout else grid, capacity)
        return tally
