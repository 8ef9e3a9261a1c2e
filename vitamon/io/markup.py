"""XML, as two public data sets use it."""

from pathlib import Path
from xml.etree import ElementTree

from vitamon.errors import VitamonError, reading
from vitamon.io import limits


def read_xml(path: Path) -> ElementTree.Element:
    with reading(path, "XML"):
        limits.regular_file(path, limits.MAX_JSON_BYTES)
        content = path.read_bytes()
        # Entities can expand a small file without bound, and no data set needs them.
        if b"<!ENTITY" in content.replace(b"\0", b""):
            raise VitamonError(f"{path}: XML that declares entities is not read")
        return ElementTree.fromstring(content)
