import re

import pytest
from PIL import Image

from smcframe._cli import main


@pytest.mark.parametrize(
    ("name", "words", "low", "high"),
    [
        ("interval", "largest error.*", 0, 1e-12),
        ("hypercube", "largest error.*", 0, 2e-5),
        ("star", "energy at t = 2", 31.46022, 31.46024),
        ("spinodal", "energy at t = 0.3", 0, 15),
        ("disc", "estimated error", 0, 1e-2),
        ("turing", "mean of u.*", 0.98, 1.02),
    ],
)
def test_demos(name, words, low, high, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", name]) == 0
    assert low < float(re.search(rf"{words}: (\S+)", capsys.readouterr().out)[1]) < high
    with Image.open(f"{name}.png") as picture:
        assert picture.format == "PNG"


@pytest.mark.parametrize(
    ("arguments", "words"), [(["demo", "stra"], "star"), (["demo", "star", "-o", "no/such.png"], "no folder")]
)
def test_mistakes(arguments, words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert words in capsys.readouterr().err
