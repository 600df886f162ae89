"""Complex samples in files and pipes, streamed: SigMF, raw, WAV, or `-`."""

from gnuradio.tgp.files.recordings.names import check_distinct, is_radio
from gnuradio.tgp.files.recordings.reader import SampleReader, open_samples
from gnuradio.tgp.files.recordings.source import Annotation, AudioBand, Dropout
from gnuradio.tgp.files.recordings.writer import SampleWriter, create_samples

__all__ = [
    "Annotation",
    "AudioBand",
    "Dropout",
    "SampleReader",
    "SampleWriter",
    "check_distinct",
    "create_samples",
    "is_radio",
    "open_samples",
]
