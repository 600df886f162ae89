"""A receiving and a transmitting radio as one station's streams."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.blocks.runtime.radio_device import Radio
from gnuradio.tgp.flowgraphs.radio import RadioReader, RadioWriter, transmitting

#: Seconds by which the transmitted stream runs ahead of the received one. It covers the time that
#: the receiver may take for a chunk, and adds to every packet's delay.
LEAD = 0.05


class DuplexRadio:
    """One sample goes out for each that comes in, so no queue grows between the two."""

    def __init__(self, reader: RadioReader, writer: RadioWriter) -> None:
        self._chunks, self.transmit = iter(reader), writer.write
        self._due = round(LEAD * reader.sample_rate)

    def hear(self) -> ComplexArray | None:
        chunk = next(self._chunks, None)
        self._due += 0 if chunk is None else len(chunk)
        return chunk

    def due(self) -> int:
        count, self._due = self._due, 0
        return count


@contextmanager
def duplex_radio(receiver: Radio, transmitter: Radio) -> Iterator[DuplexRadio]:
    with (
        closing(RadioReader(receiver, False)) as reader,
        transmitting(transmitter, False) as writer,
    ):
        yield DuplexRadio(reader, writer)
