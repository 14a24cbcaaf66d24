"""The files and fields in a form's upload, as a browser or `curl -F` sends it."""

import contextlib
import re
from typing import NamedTuple

from python_multipart.multipart import Field, File, FormParser, parse_options_header

from app.books.files import NamedFile, table_named
from app.tables.options import is_encoding
from engine.spec.problems import refuse

_FORM = "multipart/form-data"
_OPENING = re.compile(rb"--([!-~]{1,70})\r\ncontent-(?:disposition|type):", re.IGNORECASE)
_MAX_PARTS = 400


class Upload(NamedTuple):
    files: list[NamedFile]
    fields: list[tuple[str, str]]  # a form's other parts: the name and the text of each


def unpack(body: bytes, content_type: str) -> Upload:
    """The parts of a form. Any other body is one file.

    A file goes by its field's name if that is a table's, as `issuers` is, and else by its own.
    """
    boundary = _boundary(body[:4096], content_type)
    if boundary is None:
        return Upload([NamedFile("", body, _charset(content_type))], [])
    files, fields = [], []
    for part in _parts(body, boundary):
        name, charset = _text(part.field_name), _charset(part.content_type or "")
        if isinstance(part, File):
            part.file_object.seek(0)
            content = part.file_object.read()
            if content or part.file_name:  # a browser sends an input that was left empty
                own = _text(part.file_name)
                known_as = name if table_named(name) else own or name
                files.append(NamedFile(known_as, content, charset, own))
        elif name == "file" or table_named(name):
            files.append(NamedFile(name, part.value or b"", charset))
        elif part.value:
            fields.append((name, _text(part.value)))
    return Upload(files, fields)


def _text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")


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
        raise refuse("body", f"is not a complete {_FORM} upload")
    return parts


def _parsed(content_type: str) -> tuple[bytes, dict[bytes, bytes]]:
    try:
        return parse_options_header(content_type)
    except ValueError:
        return b"", {}


def _charset(content_type: str) -> str | None:
    charset = _parsed(content_type)[1].get(b"charset", b"").decode(errors="replace")
    return charset if is_encoding(charset) else None
