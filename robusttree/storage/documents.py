"""What all stored formats share: the text of a JSON document, and reading one within the limit on memory."""

import json
import os
import re
from pathlib import Path
from typing import Any

from robusttree.errors import InputError

_RAW_IN_JSON = re.compile("[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def json_text(document: dict[str, Any]) -> str:
    """One top-level key a line, and one line for each item of a list."""

    def dumped(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def entry(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"  {dumped(item)}" for item in value) + "\n ]"
        return dumped(value)

    text = "{\n" + ",\n".join(f" {dumped(key)}: {entry(value)}" for key, value in document.items()) + "\n}\n"
    return _RAW_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


_BYTES_A_CHARACTER = 8  # that parsed JSON takes
_CHARACTERS_A_LIST = 12  # that take as much memory as an empty list or object
_BLOCK = 1 << 20


def read_json(given: str | os.PathLike[str], max_memory: float) -> dict[str, Any]:
    path, most = Path(given).expanduser(), max_memory * 1e9 / _BYTES_A_CHARACTER
    try:
        with path.open("rb") as file:
            content = bytearray(file.read(_BLOCK))
            if not content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
                kind = "is a pickle, which is no stored format" if content[:1] == b"\x80" else "is no JSON document"
                raise InputError(f"{path} {kind}. Name a file that robusttree wrote with --model, --json or save.")
            size = path.stat().st_size
            while max(size, len(content)) <= most and (block := file.read(_BLOCK)):
                content += block
        if max(size, len(content)) + _CHARACTERS_A_LIST * sum(map(content.count, b"[{")) > most:
            raise InputError(f"{path} would need over the limit of {max_memory:g} GB to open. Raise --max-memory.")
        return dict(json.loads(content.decode("utf-8-sig")))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or cut short: it is not valid JSON ({str(error)[:100]}).") from None
