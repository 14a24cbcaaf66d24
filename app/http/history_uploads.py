"""Read an uploaded history, away from the event loop: see `app.http.uploads`."""

from app.histories.loading import load_history
from app.histories.options import HistoryOptions
from app.http.multipart import unpack
from app.http.upload_process import ReadBook, UploadRequest
from app.tables.options import options_of
from engine.estimation.planning import require_feasible
from engine.spec.problems import refuse
from workers.store.records import JobRequest


def read_upload(body: bytes, upload: UploadRequest) -> ReadBook:
    """A form's field overrules a query parameter. Raises RequestError."""
    files, fields = unpack(body, upload.content_type)
    if len(files) != 1:
        raise refuse("file", f"must be one file, but the form has {len(files)}")
    options = options_of(HistoryOptions, upload.query, fields)
    request = load_history(files[0].content, options, upload.limits, files[0].charset)
    require_feasible(request, upload.limits.max_work)
    return ReadBook(JobRequest.of(request), None)
