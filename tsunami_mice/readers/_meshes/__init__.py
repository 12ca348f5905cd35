"""Users' own meshes, with one module for each format."""

from __future__ import annotations

import re
from pathlib import Path

from tsunami_mice.errors import UserError
from tsunami_mice.readers._meshes.adcirc import read_adcirc
from tsunami_mice.readers._meshes.mesh_file import MeshFile
from tsunami_mice.readers._meshes.sms import read_sms
from tsunami_mice.readers._text import decode, read_bytes, read_whole
from volna_io import FormatError, read_surface

__all__ = ["MeshFile", "read_mesh_file"]

_MAX_MEGABYTES = 500
_HEADER_BYTES = 4096


def read_mesh_file(path: Path) -> MeshFile:
    """Gmsh's MSH, SMS's 2dm or ADCIRC's fort.14, whatever the file is called."""
    if b"$meshformat" in read_bytes(path, _HEADER_BYTES).replace(b"\0", b"").lower():
        try:
            return MeshFile(*read_surface(path))
        except FormatError as error:
            raise UserError(str(error)) from None
    text = decode(read_whole(path, _MAX_MEGABYTES, "a mesh in text"), path).content
    is_sms = re.search(
        r'^[\s"]*(MESH2D\b|(E3T|E4Q|ND)[\s,;]+\d)', text[:_HEADER_BYTES], re.IGNORECASE | re.MULTILINE
    )
    try:
        return (read_sms if is_sms else read_adcirc)(text)
    except FormatError as error:
        raise UserError(f"{path}: {error}") from None
