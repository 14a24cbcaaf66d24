"""Compare two OpenAPI documents: what would break a program written against the first?"""

import math

_LOWER = ("minimum", "exclusiveMinimum", "minItems", "minLength")
_UPPER = ("maximum", "exclusiveMaximum", "maxItems", "maxLength")


def breaks(old, new):
    """Each break, in words. A response that may be null or of a new type counts as one."""
    found = [
        f"{name}: the schema is gone"
        for name in old["components"]["schemas"].keys() - new["components"]["schemas"].keys()
    ]
    requests = _Comparison(old, new, sent=True)
    responses = _Comparison(old, new, sent=False, echoed=requests.seen)
    for path, operations in old["paths"].items():
        for verb, was in operations.items():
            if now := new["paths"].get(path, {}).get(verb):
                found += _operation(f"{verb} {path}", was, now, requests, responses)
            else:
                found.append(f"{verb} {path}: the route is gone")
    return found


def _operation(place, old, new, requests, responses):
    for key in ("operationId", "tags"):  # they name a generated client's functions and modules
        if old[key] != new[key]:
            yield f"{place}: {key} has changed"
    yield from requests.of(f"{place} parameters", _parameters(old), _parameters(new))
    yield from requests.contents(place, old.get("requestBody", {}), new.get("requestBody", {}))
    for status, was in old["responses"].items():
        now = new["responses"].get(status, {})
        yield from responses.contents(f"{place} {status}", was, now)
        for header in was.get("headers", {}).keys() - now.get("headers", {}).keys():
            yield f"{place} {status}: the header {header} is gone"


def _parameters(operation):
    """As the schema of one object."""
    parameters = operation.get("parameters", ())
    return {
        "type": "object",
        "properties": {parameter["name"]: parameter["schema"] for parameter in parameters},
        "required": [parameter["name"] for parameter in parameters if parameter["required"]],
    }


class _Comparison:
    """A client's values must still be accepted if they are `sent`, and else still be given."""

    def __init__(self, old, new, *, sent, echoed=()):
        self._old, self._new, self._sent, self.seen = old, new, sent, set()
        self._echoed = echoed

    def contents(self, place, old, new):
        for media_type, was in old.get("content", {}).items():
            if now := new.get("content", {}).get(media_type):
                yield from self.of(place, was["schema"], now["schema"])
            else:
                yield f"{place}: {media_type} is gone"

    def of(self, place, old, new):
        # pydantic does not write out a default that a factory makes, as it does an empty list.
        if self._sent and old.get("default") not in (None, new.get("default", [])):
            yield f"{place}: the default has changed"
        was, now = _alternatives(old, self._old), _alternatives(new, self._new)
        for name in was.keys() - now.keys():
            if self._sent or name != "null":
                yield f"{place}: {name} is gone"
        if not self._sent:
            yield from (f"{place}: may be {name}" for name in now.keys() - was.keys())
        for name in was.keys() & now.keys():
            if name not in self._old["components"]["schemas"]:
                yield from self._alike(place, was[name], now[name])
            elif name not in self.seen:
                self.seen.add(name)
                yield from self._alike(name, was[name], now[name])

    def _alike(self, place, old, new):
        if new.keys() & {"enum", "const"}:
            yield from (f"{place}: {value} is gone" for value in _values(old) - _values(new))
        if self._sent:
            for keys, sign in ((_LOWER, 1), (_UPPER, -1)):
                for key in filter(new.__contains__, keys):
                    if sign * new[key] > sign * old.get(key, -sign * math.inf):
                        yield f"{place}: {key} is narrower"
        was, now = set(old.get("required", ())), set(new.get("required", ()))
        if not self._sent and place in self._echoed:
            now = was  # a part of a request, which comes back with the fields that were sent
        for field in now - was if self._sent else was - now:
            yield f"{place}.{field}: {'is required' if self._sent else 'may be absent'}"
        for field, schema in old.get("properties", {}).items():
            if field in new["properties"]:
                yield from self.of(f"{place}.{field}", schema, new["properties"][field])
            else:
                yield f"{place}.{field}: the field is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict):
                yield from self.of(f"{place}[]", old[key], new[key])


def _alternatives(schema, document, name=None):
    """The forms that a value may take: objects by their schema's name, and the rest by type."""
    if "$ref" in schema:
        name = schema["$ref"].split("/")[-1]
        return _alternatives(document["components"]["schemas"][name], document, name)
    if parts := schema.get("anyOf") or schema.get("oneOf"):
        return {k: v for part in parts for k, v in _alternatives(part, document).items()}
    return {name if name and "properties" in schema else schema.get("type"): schema}


def _values(schema):
    return set(schema.get("enum") or [schema.get("const", "a free choice")])
