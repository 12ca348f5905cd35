import json

import pytest

from tsunami_mice.errors import UserError
from tsunami_mice.readers import read_yaml

CLEAN = "study: côte\nbasin:\n  mu: [1e-2, 0.1]\n"
CONTENT = {"study": "côte", "basin": {"mu": [0.01, 0.1]}}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content):
        path = tmp_path / "config.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_yaml(path)

    return save_and_read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", " \t\n", "  # note\n")),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("ô", "o\u0302"),
        f"```yaml\n{CLEAN}```",
        json.dumps(CONTENT, indent="\t"),
    ],
)
def test_every_way_of_saving_gives_the_clean_content(read, content):
    assert read(content) == CONTENT


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1e-2", 0.01),
        ("-.5E3", -500.0),
        ("010", 10),
        ("1_000", 1000),
        ("1:30", "1:30"),
        ("2024-03-01", "2024-03-01"),
        ("'1e3'", "1e3"),
        ("FALSE", False),
        ("", None),
    ],
)
def test_plain_values(read, written, value):
    found = read(f"a: {written}")["a"]
    assert (found, type(found)) == (value, type(value))


def test_keys_are_text_and_may_overrule_a_merge(read):
    assert read("No: 1\n46088: 2") == {"No": 1, "46088": 2}
    assert read("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"] == {"x": 1, "y": 3}


@pytest.mark.filterwarnings("error")
def test_a_code_page_matters_only_outside_comments(read):
    assert read("# глубина\na: 1".encode("cp1251")) == {"a": 1}
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read(CLEAN.encode("cp1252")) == CONTENT
    with pytest.raises(UserError, match="save it as UTF-8"):
        read("a: глубина".encode("cp1251"))


def doubling(item):
    return "a0: &a0 {x: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {item.format(i)}\n" for i in range(40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a:\n  b: 1\n  b: 2", "line 3: 'b' is given twice, first on line 2"),
        ("a:\n\tb: 1", "line 2: .* tab"),
        ("a: [1, 2\nb: 3", "starts on line 1"),
        ("budget:20", "space after the colon"),
        ('file: "C:\\Users\\me"', "single quotes"),
        ("a: !!python/object/apply:os.getcwd []", "not allowed"),
        ("a: !!int x", "not valid YAML"),
        ("a: &a [*a]", "refers to itself"),
        pytest.param(doubling("[*a{0}, *a{0}]"), "more than 100,000 values", id="aliases"),
        pytest.param(
            doubling("{{<<: [*a{0}, *a{0}], y: *a{0}, z: *a{0}}}"), "too many|more than", id="merges"
        ),
        pytest.param("#" * 2_000_000, "larger than 1 MB", id="large"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content)
