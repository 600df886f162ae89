"""A Soapy or UHD radio as a source or a sink, with its settings checked."""

from gnuradio import gr
from gnuradio.tgp.blocks.runtime.handover import Handover, HandoverSink
from gnuradio.tgp.blocks.runtime.radio_device import Radio
from gnuradio.tgp.blocks.runtime.radio_streams import RadioInput, RadioOutput

# Chunks that wait for the radio. More would only delay a change of pulse.
_CHUNKS_AHEAD = 2


class radio_source(gr.hier_block2):
    """Samples from a radio, at `sample_rate` whether or not the radio has that rate.

    device: "soapy:ARGS" or "uhd:ARGS". frequency: the carrier in Hz. gain: in dB.
    A gain or an antenna of None keeps the driver's default.

    A setting that the radio does not take raises ValueError. A radio that stops giving samples
    stops the flowgraph. One that cannot start ends the process, since GNU Radio then hangs.
    """

    def __init__(
        self,
        device: str,
        sample_rate: float,
        frequency: float,
        gain: float | None = None,
        antenna: str | None = None,
    ) -> None:
        samples = RadioInput(Radio(device, sample_rate, frequency, gain, antenna))
        super().__init__("radio_source", _ports(0), _ports(1))
        self.connect(samples.device, samples, self)


class radio_sink(gr.hier_block2):
    """Sends samples through a radio. The arguments and failures are those of `radio_source`.

    Bursts end at `tx_eob` tags, and silence pushes the last one out of a Soapy driver. When its
    input ends, it waits until the last sample has left the radio.
    """

    def __init__(
        self,
        device: str,
        sample_rate: float,
        frequency: float,
        gain: float | None = None,
        antenna: str | None = None,
    ) -> None:
        # A Python block cannot write after its input has ended, so two blocks share a queue.
        handover = Handover(_CHUNKS_AHEAD)
        # With a length tag, UHD's sink would reuse the time of a timed burst for the next one.
        samples = RadioOutput(Radio(device, sample_rate, frequency, gain, antenna), handover)
        super().__init__("radio_sink", _ports(1), _ports(0))
        self.connect(self, HandoverSink(handover))
        self.connect(samples, samples.device)


def _ports(count: int) -> gr.io_signature:
    return gr.io_signature(count, count, count * gr.sizeof_gr_complex)
