"""The 2dm files of SMS, which TUFLOW FV, FVCOM and BASEMENT use too. Node strings become tags."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from tsunami_mice.readers._meshes.mesh_file import Line, MeshFile, chain, leading_numbers
from volna_io import FormatError, Mesh

# The places of the corners among an element's nodes; the others lie midway along its sides.
_CORNERS = {"E3T": [0, 1, 2], "E6T": [0, 2, 4], "E4Q": [0, 1, 2, 3], "E8Q": [0, 2, 4, 6], "E9Q": [0, 2, 4, 6]}
_CARD = re.compile(r'[\s"]*(\w+)[\s,;"]*(.*)')


def _node_strings(lines: list[Line]) -> dict[str, list[np.ndarray]]:
    """A string may run over several lines. Its last node is negative, and its name or number may follow."""
    strings: dict[str, list[np.ndarray]] = defaultdict(list)
    nodes: list[int] = []
    count = 0
    for number, text in lines:
        for word in re.finditer(r"[^\s,;]+", text):
            if not re.fullmatch(r"-?\d+", word[0]):
                raise FormatError(
                    f"line {number} should list the nodes of a string, and has '{word[0][:40]}'"
                )
            nodes.append(abs(int(word[0])))
            if word[0].startswith("-"):
                count += 1
                label = text[word.end() :].strip(' \t,;"')
                name = re.sub(r'^\d+[\s,;"]+(?=\S)', "", label) or str(count)
                strings[name].append(np.array(nodes))
                nodes = []
                break
    if nodes:
        raise FormatError("its last node string does not end with a negative number; is the file cut short?")
    return strings


def read_sms(text: str) -> MeshFile:
    cards: dict[str, list[Line]] = defaultdict(list)
    for number, line in enumerate(text.split("\n"), 1):
        if card := _CARD.match(line):
            cards[card[1].upper()].append((number, card[2]))
    nodes = leading_numbers(cards["ND"], 4, "a node's number, x, y and z")
    faces = [
        leading_numbers(cards[kind], 2 + corners[-1], "an element's number and nodes")[:, 1:][
            :, corners
        ].astype(int)
        for kind, corners in _CORNERS.items()
    ]
    corners = np.concatenate([block.ravel() for block in faces])
    edges = {
        name: np.concatenate([chain(string[np.isin(string, corners)]) for string in strings])
        for name, strings in _node_strings(cards["NS"]).items()
    }
    mesh, kept = Mesh.from_faces(nodes[:, 1:3], faces, edges, nodes[:, 0].astype(int))
    return MeshFile(
        mesh, nodes[kept, 3], remarks=" ".join(name for _, name in cards["MESHNAME"] + cards["MESH2D"])
    )
