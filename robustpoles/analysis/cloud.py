"""The poles of sampled members, for pictures."""

from __future__ import annotations

import numpy as np

from .._linalg import chunks
from ..branching.options import Options
from ..clock import Clock
from ..regions.geometry import Geometry
from ..regions.region import region_of
from ..results.pole_map import PoleMap
from .question import Question
from .subject import Subject
from .witnesses import AnyFailure, witness_of

MAX_POLES = 50_000_000


def pole_map(subject: Subject, region: Geometry, samples: int, rng: np.random.Generator) -> PoleMap:
    """Sample the members, a quarter of them at extreme points, and search for the worst."""
    if subject.state_matrix is None:
        return _of_rising_degree(subject, region, samples, rng)
    question = Question(subject, region, "auto", None, Options(Clock(10), rng))
    search, family, domain = (
        question.search(question.clock),
        question.family,
        question.family.domain,
    )
    worst, top = search.within()
    cloud = np.zeros((samples, family.states), complex)
    for rows in chunks(samples, 4_000_000 // (domain.size + 1)):
        count = rows.stop - rows.start
        extremes = domain.extremes(count // 4, rng)
        x = np.vstack([extremes, domain.random(count - len(extremes), rng)])
        cloud[rows] = family.poles(x)
        excess = search.excess_of(cloud[rows])
        if excess.max() > top:
            worst, top = x[excess.argmax()], excess.max()
    failure = AnyFailure(subject, search).improved(None, worst) if top >= 0 else None
    nominal, poles = family.poles(np.array([0 * worst, worst if failure is None else failure.x]))
    return PoleMap(region_of(region), nominal, cloud, poles, witness_of(domain, failure))


def _of_rising_degree(
    subject: Subject, region: Geometry, samples: int, rng: np.random.Generator
) -> PoleMap:
    cloud = np.full((samples, subject.order), np.inf, complex)
    for row, x in zip(cloud, subject.domain.random(samples, rng)):
        roots = subject.poles(subject.by_element(x))
        if roots is not None:
            row[: len(roots)] = roots
    none = np.zeros(0, complex)
    nominal = subject.poles({})
    return PoleMap(region_of(region), none if nominal is None else nominal, cloud, none, None)
