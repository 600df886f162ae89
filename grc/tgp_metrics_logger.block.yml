id: tgp_metrics_logger
label: Metrics Logger
category: '[TGP]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: metrics.jsonl}
- {id: settings, label: More Settings, dtype: raw, default: None, hide: part}

inputs:
- {id: metrics, domain: message}

asserts:
- ${ str(path).lower().endswith(('.jsonl', '.json', '.ndjson', '.csv')) }
- ${ settings is None or isinstance(settings, dict) }

templates:
  imports: from gnuradio import tgp
  make: tgp.metrics_logger(${path}, ${settings})

documentation: |-
  Writes each message as one line of a log, which is valid however the run ends. `tgp report` plots it.

  Port metrics: dicts, from any number of blocks.

  File: ends in .jsonl for JSON Lines, or .csv. It is replaced when the flowgraph starts.
  More Settings: a dict to add to the settings that the log begins with.

file_format: 1
