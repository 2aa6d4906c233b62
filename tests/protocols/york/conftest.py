from contextlib import ExitStack

import pytest

from tests.protocols.york.bench import on_bench


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield lambda spec, **simulator_options: stack.enter_context(on_bench(spec, **simulator_options))
