import gc

import jax.monitoring
import pytest
from hypothesis import settings

gc.set_threshold(200_000)  # tracing and compiling make millions of objects, and little garbage

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def compilations():
    """A list that grows by one whenever XLA compiles a program."""
    seen = []

    def listen(event, duration, **details):
        if event.endswith("backend_compile_duration"):
            seen.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.fixture(params=["Gibbs", "NUTS"])
def sampled(request):
    """Fits an estimator by each engine in turn."""

    def fit(estimator, *data):
        exact_by_nuts = {"smoothing": 0} if request.param == "NUTS" else {}
        fitted = estimator.set_params(**exact_by_nuts).fit(*data)
        assert f"\n{request.param}, " in repr(fitted.posterior_)
        return fitted

    return fit
