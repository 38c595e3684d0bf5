"""Build the API reference from the docstrings. Run: python docs/reference.py FOLDER"""

import sys
import warnings
from pathlib import Path

import pdoc

import robusttree

for name in robusttree.__all__:  # they are loaded on first use, which pdoc does not see
    setattr(robusttree, name, getattr(robusttree, name))
warnings.filterwarnings("error", module="pdoc")
pdoc.render.configure(docformat="numpy", show_source=False)
pdoc.pdoc("robusttree", output_directory=Path(sys.argv[1]))
