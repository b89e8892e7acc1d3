"""The library's advice, as the command words it."""

import pytest

from rsb_asktell._cli.remedies import as_flag, as_key, with_options


@pytest.mark.parametrize(
    ("python", "flag", "key"),
    [
        ("drop_zeros=True", "--drop-zeros", "drop_zeros = true"),
        ("rounded_to=1e-05", "--rounded-to 1e-05", "rounded_to = 1e-05"),
        ('sheet="Zoë\'s \\"A\\""', '--sheet "Zoë\'s \\"A\\""', 'sheet = "Zoë\'s \\"A\\""'),
        ('families=["a",\n"b"]', '--families "a,b"', 'families = ["a", "b"]'),
        ("censored=data >=\n2.5", "--censored-at 2.5", "censored_at = 2.5"),
        ("error.closest()", '--if-rejected "closest"', 'if_rejected = "closest"'),
    ],
)
def test_an_option_is_written_as_its_reader_types_it(python, flag, key):
    for notation, expected in ((as_flag, flag), (as_key, key)):
        text = "For the file's sake, give {}. That's all."
        assert with_options(text.format(python), notation) == text.format(expected)


def test_the_users_own_text_stays():
    text = """in y=24/a.csv, 'set header=3 here' and "it's n=2 now" are not gamma(a=1, b=2, c=3)."""
    assert with_options(text, as_flag) == text
