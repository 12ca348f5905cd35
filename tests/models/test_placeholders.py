import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsunami_mice import UserError
from tsunami_mice.scenarios._template.placeholders import Form

VALUES = {"slip": 2.5, "dip": -30.0, "nx": 100, "lambda": 1e-5, "φ1": 45.0}


def filled(text):
    return Form.of_text(text, VALUES, "deck.in").text(VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{ slip }} {{slip}} {{\tslip }}", "2.5 2.5 2.5"),
        ("{{ nx }} {{ 2 * nx }} {{ nx / 2 }} {{ nx // 3 }}", "100 200 50.0 33"),
        ("{{ lambda }} {{ φ1 }}", "1.0e-05 45.0"),
        (
            "|{{ slip:8.3f }}|{{ dip:F6.1 }}|{{ nx:I5 }}|{{ nx:05d }}|{{ slip : <6 }}|",
            "|   2.500| -30.0|  100|00100|2.5   |",
        ),
        ("{{ slip:E11.3 }}{{ dip:D11.3 }}{{ dip:F5.0 }}", "  2.500E+00 -3.000D+01 -30."),
        ("{{ 2 * sin(radians(-dip)):.3f }} {{ round(slip * 1.1) }} {{ max(slip, 3) }}", "1.000 3 3"),
        ("{{ 10 ** (1.5 * 8 + 9.1):.2e }} {{ pi:.2f }} {{ 1e3 * slip }}", "1.26e+21 3.14 2500.0"),
        ('{"a": {"b": {{ slip }}}} {{{ nx }}}', '{"a": {"b": 2.5}} {100}'),
        ('{{ "{{" }} name }}', "{{ name }}"),
    ],
)
def test_what_a_placeholder_becomes(text, expected):
    assert filled(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "${HOME} ${#list[@]} ${a:-${b}} {a,b} {slip} {% if %} {# note #} {{}} {{ }}",
        "int a[2][2] = {{1, 2}, {3, 4}}; int b[1][1] = {{0}}; double c[1][2] = {{slip, dip}};",
        "{{slip},{dip}} {{ .Name }}",
        """f'{{"slip": {x}}}' f'{{"dip": 1}}' {{key: value}}""",
        "awk '{ if (a) { print } }' {{\nslip\n}}",
    ],
)
def test_other_braces_stay(text):
    assert filled(text) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a\nb\n{{ slpi }}",
            r"deck.in, line 3: \{\{ slpi \}\}: there is no input 'slpi'; did you mean 'slip'",
        ),
        ("{{ Slip:8.3f }}", "did you mean 'slip'"),
        ("{{ slip }", "lacks a brace"),
        ("x = { slip }}", "lacks a brace"),
        ("{{ slip * }}", "no arithmetic"),
        ("{{ slip ^ 2 }}", r"write a power as \*\*"),
        ("{{ slip:%8.3f }}", "is no format"),
        ("{{ slip | round(2) }}", "a format follows a colon"),
        ("{{ slip:I5 }}", "not a whole number"),
        ("{{ 1000 * dip:F6.1 }}", "-30000.0 does not fit in 6 characters"),
        ("{{ sqrt(dip) }}", "with dip=-30: it cannot be worked out"),
        ("{{ slip / 0 }}", "cannot be worked out"),
        ("{{ nx ** nx ** nx }}", "cannot be worked out"),
        ("{{ slip.__class__ }}", "may hold only"),
        ("{{ ''.__class__.__mro__ }}", "may hold only"),
        ("{{ __import__('os').getcwd() }}", "may hold only"),
        ("{{ open(slip) }}", "may hold only"),
        ("{{ [slip][0] }}", "may hold only"),
    ],
)
def test_a_slip_or_more_than_arithmetic_is_refused(text, message):
    with pytest.raises(UserError, match=message):
        filled(text)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "shift_jis", "utf-16", "utf-16-be", "utf-16-le", "utf-32"]
)
def test_encodings_and_line_endings_stay(encoding):
    text = ("津波 " if encoding == "shift_jis" else "é° ") + "a = {}\r\nb = {}\rc\n\x1a"
    form = Form.of_file(text.format("{{ slip }}", "{{ nx }}").encode(encoding), VALUES, "deck.in")
    assert form.content(VALUES) == text.format(2.5, 100).encode(encoding)


@given(st.binary(), st.binary(), st.floats(allow_nan=False, allow_infinity=False))
def test_any_bytes_around_a_placeholder_stay_and_its_value_is_exact(before, after, value):
    before, after = (b"#" + part.translate(None, b"\0{}") for part in (before, after))
    content = Form.of_file(before + b"{{ slip }}" + after, ["slip"], "").content({"slip": value})
    assert content.startswith(before) and content.endswith(after)
    assert float(content[len(before) : len(content) - len(after)]) == value


@pytest.mark.skipif(not shutil.which("gfortran"), reason="there is no gfortran")
def test_fortran_reads_fixed_columns_as_they_were_meant(tmp_path):
    source = "real(8) a, b, c, d\n"
    source += "read '(F6.0, F5.2, I4, E11.3, F9.3)', a, b, n, c, d\nprint *, a, b, n, c, d\nend\n"
    (tmp_path / "read.f90").write_text(source)
    subprocess.run(["gfortran", "read.f90"], cwd=tmp_path, check=True)
    line = filled("{{ dip:F6.0 }}{{ nx:F5.0 }}{{ nx:I4 }}{{ slip:D11.3 }}{{ lambda }}\n")
    said = subprocess.run([tmp_path / "a.out"], input=line, text=True, capture_output=True, check=True).stdout
    assert list(map(float, said.split())) == pytest.approx([-30, 100, 100, 2.5, 1e-5], rel=1e-12)
