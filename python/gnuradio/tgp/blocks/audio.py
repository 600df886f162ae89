"""Complex samples to and from real audio on a carrier, as blocks."""

from typing import Any

import numpy as np

from gnuradio.tgp.arrays import AnyArray
from gnuradio.tgp.blocks.runtime.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tagged_resampler import TaggedResampler
from gnuradio.tgp.channel.audio import USUAL_AUDIO_RATE, FromAudio, ToAudio
from gnuradio.tgp.channel.resampling import Resampler


class AudioBlock(StreamBlock):
    """Tags move to the nearest sample, and a burst that ends at `tx_eob` comes out whole."""

    def __init__(
        self, name: str, types: tuple[Any, Any], rates: tuple[float, float], converter: Resampler
    ) -> None:
        super().__init__(name, [types[0]], types[1])
        self._rates, self._converter = rates, converter

    def _begin(self) -> None:
        self._rewind()
        self._converter.restart()
        self._tagged = TaggedResampler(*self._rates, self._converter)

    def _wants(self, port: int) -> int:
        from_rate, to_rate = self._rates
        return int(CHUNK * min(from_rate / to_rate, 1))

    def _take(self, port: int, items: AnyArray, tags: list[Tag]) -> None:
        for chunk in self._tagged.process(items, self._relative(port, items, tags)):
            self._emit(*chunk)


class to_audio(AudioBlock):
    """Complex samples in, real audio on a carrier out. The arguments are those of `ToAudio`."""

    def __init__(
        self,
        sample_rate: float,
        bandwidth: float,
        audio_carrier: float,
        audio_rate: float = USUAL_AUDIO_RATE,
    ) -> None:
        converter = ToAudio(sample_rate, bandwidth, audio_carrier, audio_rate)
        super().__init__(
            "to_audio", (np.complex64, np.float32), (sample_rate, audio_rate), converter
        )


class from_audio(AudioBlock):
    """Real audio on a carrier in, complex samples out. The arguments are those of `FromAudio`."""

    def __init__(
        self,
        sample_rate: float,
        bandwidth: float,
        audio_carrier: float,
        audio_rate: float = USUAL_AUDIO_RATE,
    ) -> None:
        converter = FromAudio(sample_rate, bandwidth, audio_carrier, audio_rate)
        super().__init__(
            "from_audio", (np.float32, np.complex64), (audio_rate, sample_rate), converter
        )
