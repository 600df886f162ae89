"""`tgp rx`: samples to bytes."""

import functools
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from gnuradio.tgp.cli.bistatic_run import BistaticRun, bistatic_options
from gnuradio.tgp.cli.flags import with_flags
from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.cli.options import Command, json_option, waveform_options
from gnuradio.tgp.cli.output import note, print_json, private_stdout, progress
from gnuradio.tgp.cli.plan_options import given_plan, stored_plan, take_plan
from gnuradio.tgp.cli.quantities import NUMBER, Count
from gnuradio.tgp.cli.sample_options import (
    SampleOptions,
    audio_options,
    band_of,
    check_ends,
    input_options,
    radio_options,
    takes_sample_options,
)

if TYPE_CHECKING:
    from gnuradio.tgp.modem.format1.file_receiver import FileReceiver
    from gnuradio.tgp.modem.format1.transfers import Ledger
    from gnuradio.tgp.modem.format2.file_receiver import FileLedger, TrainFileReceiver
    from gnuradio.tgp.waveform.waveform import Waveform

    AnyFileReceiver = FileReceiver | TrainFileReceiver

_GAPS_SHOWN = 20
_PULSE_OPTIONS = ("pulse", "gamma", "alpha", "beta", "frame_samples")


def _use_stored(reader: Any, given: dict[str, Any]) -> None:
    """The recording's plan or lattice replaces the options that were not given."""
    stored = dict(reader.settings)
    if "plan" in stored:
        given["plan_name"] = stored_plan(reader)
        return
    if "delay_bins" in stored and "doppler_bins" in stored:
        stored["grid"] = stored["delay_bins"], stored["doppler_bins"]
    for option in ("grid", "doppler_period", "sample_rate"):
        if option in stored and not was_given(option):
            given[option] = stored[option]
    if not any(map(was_given, _PULSE_OPTIONS)):
        given["pulse"] = "gaussian"  # it fits any rate; each burst names its own


def _with_input(command: Command) -> Command:
    """Open INPUT first, since it may store a plan or a lattice."""

    @functools.wraps(command)
    def with_reader(samples: SampleOptions, **given: Any) -> Any:
        check_ends(given["source"], given["target"], given["as_json"])
        if given["source"].lower().endswith(".wav"):
            refuse_given("to a WAV file, which states its rate; see --recorded-rate", "audio_rate")
        rate = given["sample_rate"]
        if given["plan_name"] is not None:
            rate = take_plan(given, given["pulse"]).sample_rate
        with private_stdout() as stdout, samples.open(given["source"], rate) as reader:
            if given["plan_name"] is None:
                _use_stored(reader, given)
            return command(samples=samples, reader=reader, stdout=stdout, **given)

    return with_reader


@click.command()
@click.argument("source", metavar="INPUT")
@click.argument("target", metavar="OUTPUT")
@click.option(
    "--log",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write each burst's metrics to a .jsonl or .csv file.",
)
@click.option(
    "--frequency-offset",
    type=NUMBER,
    default=0.0,
    metavar="HZ",
    help="A known carrier offset, which is removed before the search for the rest.",
)
@click.option(
    "--threads",
    type=Count(min=1),
    help="With a plan: the most threads that work on one frame.  [default: one per core]",
)
@bistatic_options
@input_options
@audio_options
@radio_options
@json_option
@takes_sample_options
@_with_input
@waveform_options
def command(
    source: str,
    target: str,
    log: Path | None,
    frequency_offset: float,
    threads: int | None,
    samples: SampleOptions,
    reader: Any,
    stdout: TextIO,
    waveform: "Waveform",
    as_json: bool,
    **sensing: Any,
) -> int:
    """Receive a file. The exit status is 1 unless all of it arrived.

    INPUT is a SigMF recording, a raw file (.cf32, .cfile, .cs16, .cs8, .cu8), a .wav, - for a
    pipe, soapy:ARGS or uhd:ARGS. OUTPUT is a file, or - for a pipe.

    Give the transmitter's --plan, or in air format 1 its lattice. SigMF from `tgp tx` stores both.
    The mode and the pulse are read from the signal. A radio is read until a file from `tgp tx` has
    ended, for --duration, or until Ctrl-C.
    """
    from gnuradio.tgp.files.payloads import create_payload
    from gnuradio.tgp.files.recordings import is_radio
    from gnuradio.tgp.modem.format2.file_receiver import TrainFileReceiver
    from gnuradio.tgp.sample_buffer import in_batches

    reader.sample_rate, is_live = waveform.sample_rate, is_radio(source)
    if samples.audio_carrier is not None:
        reader.audio = reader.audio._replace(bandwidth=band_of(waveform))
    is_interrupted, carrier = False, samples.frequency or reader.frequency or None
    bistatic = BistaticRun.if_asked(given_plan(), carrier, **sensing)
    if bistatic:
        bistatic.check_names(source, OUTPUT=target, log=log)
    with ExitStack() as closing:
        writer = closing.enter_context(create_payload(target, stdout.buffer))
        record = _open_log(log, source, target, waveform, closing) if log else None
        receiver = _file_receiver(
            waveform, writer.write, record, frequency_offset, threads, is_live
        )
        if bistatic and isinstance(receiver, TrainFileReceiver):
            closing.enter_context(bistatic.listening_to(receiver))
        advance = closing.enter_context(progress("Receiving", reader.samples))
        batch = receiver.batch_samples if isinstance(receiver, TrainFileReceiver) else 0
        try:
            for chunk in in_batches(samples.chunks(reader), batch, lambda: reader.is_ready):
                if isinstance(receiver, TrainFileReceiver):
                    receiver.process(chunk, has_more=reader.is_ready and not bistatic)
                    if late := receiver.pacer.new_warning():
                        note(f"Warning: {late}")
                else:
                    receiver.process(chunk)
                if bistatic:
                    bistatic.process(chunk)
                advance(len(chunk))
                if is_live and receiver.has_ended_a_file and samples.duration is None:
                    break
        except KeyboardInterrupt:
            is_interrupted = not is_live
            receiver.ledger.close()
        else:
            receiver.finish()
        writer.end_at(receiver.ledger.end)
        writer.keep = receiver.ledger.ok > 0 and (writer.is_new or not is_interrupted)

    if writer.keep or not is_interrupted:
        _report(receiver, reader, samples, writer.is_seekable, stdout if as_json else None)
    if is_interrupted:
        raise KeyboardInterrupt
    if bistatic and receiver.ledger.ok:
        bistatic.report()
    return 0 if receiver.ledger.is_whole else 1


def _file_receiver(
    waveform: "Waveform", write: Any, record: Any, offset: float, threads: int | None, is_live: bool
) -> "AnyFileReceiver":
    from gnuradio.tgp.modem.format1.file_receiver import FileReceiver
    from gnuradio.tgp.modem.format2.file_receiver import TrainFileReceiver
    from gnuradio.tgp.modem.plan import parameters_of

    if (plan := given_plan()) is None:
        refuse_given("without a plan; air format 1 works on one thread", "threads")
        return FileReceiver(waveform, write, record, offset)
    clock = time.monotonic if is_live else None
    return TrainFileReceiver(parameters_of(plan), write, record, offset, threads, clock)


def _open_log(
    path: Path, source: str, target: str, waveform: "Waveform", closing: ExitStack
) -> Any:
    from gnuradio.tgp.files.metrics_log import LogWriter
    from gnuradio.tgp.files.recordings import check_distinct
    from gnuradio.tgp.waveform.waveform import lattice_of

    check_distinct(source, path)
    if path.resolve() == Path(target).resolve():
        raise ValueError(f"--log {path} is also the output; give it another name")
    log = LogWriter(path)
    log.open(lattice_of(waveform).settings())
    closing.callback(log.close)
    return log.write


def _report(
    receiver: "AnyFileReceiver",
    reader: Any,
    samples: SampleOptions,
    is_seekable: bool,
    json_to: TextIO | None,
) -> None:
    ledger, cause = receiver.ledger, None
    receiver.diagnosis.clipped_at_source = getattr(reader, "clipped_share", 0.0)
    if ledger.ok:
        note(f"Received {ledger.delivered_bytes:,} bytes in {ledger.ok:,} packet(s)")
        if not ledger.is_whole:
            note(_losses(ledger, is_seekable))
        if cause := "; ".join(receiver.warnings()) or None:
            note(f"Warning: {cause}")
    else:
        cause = with_flags(_cause(receiver, reader, samples))
        if given_plan() and stored_plan(reader) not in (None, given_plan()):
            cause = "it was sent with another plan, which it stores; leave out --plan"
        note(f"Error: nothing decoded from {reader.name}: {cause}")
    if json_to is not None:
        summary = {
            "packets": ledger.ok + ledger.missing,
            **ledger.counts(),
            "bytes": ledger.delivered_bytes,
            "missing_bytes": [[gap.start, gap.stop] for gap in ledger.gaps],
            "transfers": ledger.transfers,
            "complete": ledger.is_whole,
            "cause": cause,
        }
        print_json(summary, json_to)


def _cause(receiver: "AnyFileReceiver", reader: Any, samples: SampleOptions) -> str:
    if samples.audio_carrier is None:
        return receiver.cause(reader.head, reader.recorded_rate, samples.conjugate)
    cause = receiver.cause(b"", reader.recorded_rate, samples.conjugate)
    return f"{cause}. Check also that `audio_carrier` is the transmitter's"


def _losses(ledger: "Ledger | FileLedger", is_seekable: bool) -> str:
    lines = [
        f"Error: the output is incomplete: {ledger.missing:,} packet(s) missing, "
        f"{ledger.failed:,} burst(s) failed"
    ]
    for gap in ledger.gaps[:_GAPS_SHOWN]:
        if gap.stop is None:
            lines.append(f"  missing: an unknown number of bytes from byte {gap.start} on")
        elif gap.stop > gap.start:
            lines.append(f"  missing: bytes {gap.start} to {gap.stop - 1}")
    if len(ledger.gaps) > _GAPS_SHOWN:
        lines.append(f"  and more, {ledger.missing_bytes:,} bytes in all; --json lists them")
    if ledger.missing_bytes:
        lines.append(
            f"Missing bytes are {'zeros in' if is_seekable else 'left out of'} the output."
        )
    return "\n".join(lines)
