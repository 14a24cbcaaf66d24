"""Linear algebra on one thread, since BLAS rounds differently on several.

The service starts with one. A user's own process may not, and must get the same bits.
"""

import contextlib
import threading
from collections.abc import Iterator

import scipy.linalg  # noqa: F401 (the controller finds only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

_CONTROLLER = ThreadpoolController()
_lock, _limit = threading.Lock(), contextlib.ExitStack()
_users = 0


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it lasts until the last caller has left."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_CONTROLLER.limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
