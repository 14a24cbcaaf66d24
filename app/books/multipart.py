"""The file in a form's upload, as a browser or `curl -F` sends it."""

import contextlib
import re
from typing import NamedTuple

from python_multipart.multipart import Field, File, FormParser, parse_options_header

from app.tables.cells import Spelling, is_encoding
from engine.spec.parsing import parse
from engine.spec.problems import refuse

_FORM = "multipart/form-data"
_OPENING = re.compile(rb"--([!-~]{1,70})\r\ncontent-(?:disposition|type):", re.IGNORECASE)
_MAX_PARTS = 20


class Upload(NamedTuple):
    body: bytes
    spelling: Spelling
    charset: str | None


def unpack(body: bytes, content_type: str, spelling: Spelling) -> Upload:
    """A form holds one file under any name, and perhaps options. Any other body is the file."""
    boundary = _boundary(body[:4096], content_type)
    if boundary is None:
        return Upload(body, spelling, _charset(content_type))
    files, options = [], spelling.model_dump(exclude_none=True)
    for part in _parts(body, boundary):
        name = (part.field_name or b"").decode(errors="replace")
        if isinstance(part, File):
            part.file_object.seek(0)
            files.append((part.file_object.read(), part.content_type))
        elif name == "file":
            files.append((part.value or b"", part.content_type))
        elif part.value:
            options[name] = part.value.decode(errors="replace")
    if len(files) != 1:
        raise refuse("file", f"must be given once, but the form has {len(files)} files")
    return Upload(files[0][0], parse(Spelling, options), _charset(files[0][1] or ""))


def _boundary(start: bytes, content_type: str) -> bytes | None:
    """The body has the last word: clients drop the boundary, or label a bare file as a form."""
    if opening := _OPENING.match(start):
        return opening[1]
    media_type, parameters = _parsed(content_type)
    stated = parameters.get(b"boundary") if media_type.lower() == _FORM.encode() else None
    return stated if stated and b"--" + stated in start else None


def _parts(body: bytes, boundary: bytes) -> list[Field | File]:
    parts: list[Field | File] = []
    ended: list[bool] = []

    def keep(part: Field | File) -> None:
        parts.append(part)
        if len(parts) > _MAX_PARTS:
            raise ValueError

    in_memory = {"MAX_MEMORY_FILE_SIZE": len(body)}
    with contextlib.suppress(ValueError):  # which the parser's own errors are
        parser = FormParser(
            _FORM, keep, keep, lambda: ended.append(True), boundary, None, in_memory
        )
        parser.write(body[body.index(b"--" + boundary) :])
    if not ended:
        raise refuse("body", f"is not a complete {_FORM} upload of one file")
    return parts


def _parsed(content_type: str) -> tuple[bytes, dict[bytes, bytes]]:
    try:
        return parse_options_header(content_type)
    except ValueError:
        return b"", {}


def _charset(content_type: str) -> str | None:
    charset = _parsed(content_type)[1].get(b"charset", b"").decode(errors="replace")
    return charset if is_encoding(charset) else None
