from hypothesis import given
from hypothesis import strategies as st

from firmware.events import Events


@given(st.lists(st.integers(0, 40), max_size=5))
def test_a_reader_gets_the_newest_sixteen_in_order(bursts):
    events, place = Events(), 0
    for size in bursts:
        posted = [(n % 7, f"event {events.count + n}") for n in range(size)]
        for event in posted:
            events.post(*event)
        read = []
        while place != events.count:
            place, severity, text = events.read(place)
            read.append((severity, text))
        assert read == posted[-16:]
