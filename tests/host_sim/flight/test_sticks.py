import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_sim.errors import InputError
from host_sim.flight.sticks import load_sticks

CLEAN = "t_s,roll,throttle\n1,0.5,\n2.5,,1\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("sticks") / "sticks.csv"

    def load(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return load_sticks(path)

    return load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n\r\n").upper(), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        ("My flight\nsep=,\n" + CLEAN.replace("\n", "\ns,,\n", 1), "utf-8"),
        ("# a note\n" + CLEAN.replace(",", "\t"), "utf-8"),
    ],
)
def test_controls_stay_where_they_were_put_however_it_was_saved(load, text, encoding):
    sticks = load(text, encoding)
    seen = [sticks.channels_at(time_s)[:3] for time_s in (0.5, 2, 3)]
    assert seen == [[1500, 1500, 1000], [1750, 1500, 1000], [1750, 1500, 2000]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("roll\n1\n", "t_s"),
        ("t_s,roll\n1,2\n", "line 2: roll must be from -1 to 1"),
        ("t_s,flaps\n1,1\n", "'flaps' is not one of"),
        ("t_s,roll\n2,0\n1,0\n", "line 3: t_s must not go back"),
        ("t_s,roll\n1,0,5\n", "3 cells under 2 column names"),
        ("t_s,roll\n#VALUE!,1\n", "line 2: t_s should be a number"),
        ("t_s,roll\ninf,1\n", "line 2: t_s should be a number"),
    ],
)
def test_refusals_name_the_place(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)


@given(st.text('t_sroll,;\t\n"0123.-nae# ', max_size=40))
def test_no_text_raises_anything_but_an_input_error(load, text):
    try:
        channels = load("t_s,roll\n" + text).channels_at(1e9)
    except InputError:
        return
    assert all(1000 <= pulse <= 2000 for pulse in channels)
