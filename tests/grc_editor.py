"""GNU Radio Companion's editor without its window. It needs a screen, and a process of its own.

As a script it prints JSON: for each .grc file, its errors and what is drawn for each block.
"""

import json
import sys

import gi

from gnuradio import gr


def editor():
    for name, version in ("Gtk", "3.0"), ("Gdk", "3.0"), ("PangoCairo", "1.0"):
        gi.require_version(name, version)
    from gnuradio.grc.core.FlowGraph import FlowGraph
    from gnuradio.grc.gui.Platform import Platform

    from gnuradio.grc.gui import Actions  # isort: skip (it cannot be imported first)

    # As GRC first starts.
    Actions.TOGGLE_SHOW_BLOCK_COMMENTS.set_active(True)
    Actions.TOGGLE_AUTO_HIDE_PORT_LABELS.set_active(False)
    Actions.TOGGLE_SHOW_PARAMETER_EXPRESSION.set_active(False)
    Actions.TOGGLE_SHOW_BLOCK_IDS.set_active(False)
    Actions.TOGGLE_SHOW_FLOWGRAPH_COMPLEXITY.set_active(False)
    Platform.FlowGraph = FlowGraph  # the editor's own needs the main window
    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(
        version=gr.version(), version_parts=parts, prefs=gr.prefs(), install_prefix=gr.prefix()
    )
    platform.build_library()
    return platform


def opened(platform, path):
    flowgraph = platform.make_flow_graph()
    flowgraph.import_data(platform.parse_flow_graph(str(path)))
    flowgraph.rewrite()
    flowgraph.validate()
    for block in flowgraph.blocks:
        block.create_labels()
        block.create_shapes()
    return flowgraph


def described(flowgraph):
    blocks = {
        block.name: {
            "boxes": [block.get_extents(), block.get_extents_comment()],
            "shown": {
                key: each.pretty_print()
                for key, each in block.params.items()
                if each.hide == "none"
            },
        }
        for block in flowgraph.blocks
    }
    return {"errors": flowgraph.get_error_messages(), "blocks": blocks}


if __name__ == "__main__":
    platform = editor()
    print(json.dumps([described(opened(platform, path)) for path in sys.argv[1:]]))
