"""What a worker runs first: it compares its berncsg with the client's, and only then opens what it was sent.

A client of any version calls `opened` by name, so its name and its argument must stay as they are.
"""

import json
import pickle
from collections.abc import Callable
from functools import lru_cache

from .. import __version__
from ..runtime.errors import Error
from ..runtime.identity import source_hash

ENTRY = f"{__name__}:opened"
_JOBS_KEPT = 4  # each holds a model, packed once for all of its tasks


def sealed(run: Callable[..., object]) -> bytes:
    """A parcel for `opened`: a line that identifies this berncsg, then the pickled function that runs a task."""
    return json.dumps([__version__, source_hash()]).encode() + b"\n" + pickle.dumps(run)


@lru_cache(maxsize=_JOBS_KEPT)
def opened(parcel: bytes) -> Callable[[bytes], bytes]:
    """Check the parcel's version, and give its function, which takes a pickled task and gives a pickled result."""
    label, _, content = parcel.partition(b"\n")
    version, source, *_ = json.loads(label)
    if version != __version__:
        raise Error(f"A worker has berncsg {__version__}, and the client {version}. Install one version on all.")
    if source != source_hash():
        raise Error(f"A worker's berncsg {version} has other code than the client's. Install one version on all.")
    run = pickle.loads(content)
    return lambda task: pickle.dumps(run(pickle.loads(task)))
