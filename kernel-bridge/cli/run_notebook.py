"""Executes a notebook on the Latentbook kernel, for `latentbook run`. Usage: run_notebook.py IN OUT"""

import os
import sys

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

source, target = sys.argv[1:]
try:
    notebook = nbformat.read(source, as_version=4)
except Exception as error:
    sys.exit(f"{source} is not a notebook that can be read: {error}")

current = 0


def announce(cell, cell_index):
    global current
    current = cell_index + 1
    print(f"Cell {current} of {len(notebook.cells)}", file=sys.stderr)


client = NotebookClient(
    notebook,
    kernel_name="latentbook",
    timeout=None,
    record_timing=False,
    # With widget state stored, nbconvert would drop the pictures.
    store_widget_state=False,
    resources={"metadata": {"path": os.path.dirname(os.path.abspath(source))}},
    on_cell_execute=announce,
)
try:
    client.execute()
except CellExecutionError as error:
    sys.exit(f"{source}: cell {current} failed, so nothing was written. {error.ename}: {error.evalue}")
except DeadKernelError:
    sys.exit(f"{source}: the kernel died in cell {current}, so nothing was written.")
nbformat.write(notebook, target)
