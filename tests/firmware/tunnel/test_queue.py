from collections import deque

from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.native import pointer
from firmware.tunnel.queue import Queue


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.none() | st.binary(min_size=1, max_size=9), max_size=60))
def test_it_gives_back_what_it_took_and_refuses_only_when_nearly_full(steps):
    queue, held = Queue(4, 8), deque()
    for message in steps:
        if message is not None:
            before = queue.overflows
            queue.put(pointer(message), 0, len(message))
            if queue.overflows == before:
                held.append(message)
            else:
                assert len(message) > 8 or sum(len(each) + 2 for each in held) > 2 * 10
        elif held:
            at = queue.take()
            assert queue.store.data[at : at + queue.length] == held.popleft()
        assert queue.count == len(held)


def test_one_that_never_empties_goes_round_its_store_in_order():
    queue, held = Queue(4, 8), deque()
    for number in range(60):
        held.append(bytes([number]) * (1 + 5 * number % 8))
        queue.put(pointer(held[-1]), 0, len(held[-1]))
        if len(held) == 3:
            at = queue.take()
            assert queue.store.data[at : at + queue.length] == held.popleft()
    assert queue.overflows == 0
