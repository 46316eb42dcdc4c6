"""Where a network's nodes go. It is the same every time."""

import numpy as np

_ROUNDS = 300


def arranged(weights: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """Places, with neighbours about 1 apart. Each connected part is laid out by itself, and then
    the parts are packed in rows, the largest first."""
    import networkx

    graph = networkx.from_numpy_array(weights)
    parts = sorted(map(sorted, networkx.connected_components(graph)), key=lambda x: (-len(x), x))
    shapes = [_laid_out(weights[np.ix_(x, x)], clusters[x]) for x in parts]
    places = np.zeros((len(weights), 2))
    for members, shape, corner in zip(parts, shapes, _packed(shapes), strict=True):
        places[members] = shape + corner
    return places * [1, -1]


def _laid_out(weights: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """By stress majorisation (Gansner, Koren and North, 2004) from classical scaling. Strong edges
    are short, and those between clusters long. NetworkX's layouts let nodes overlap."""
    from scipy.sparse.csgraph import shortest_path

    size = len(weights)
    if size == 1:
        return np.zeros((1, 2))
    relative = np.where(weights > 0, weights / np.quantile(weights[weights > 0], 0.75), np.inf)
    lengths = np.clip(relative**-0.5, 0.9, 3) * np.where(clusters[:, None] == clusters, 1, 1.8)
    wanted = shortest_path(lengths * (weights > 0), directed=False)
    centring = np.eye(size) - 1 / size
    values, axes = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    axes = axes[:, :-3:-1] * np.sign(np.arange(1, size + 1) ** 0.5 @ axes[:, :-3:-1])
    places = axes * np.sqrt(np.maximum(values[:-3:-1], 0)) + np.random.default_rng(0).normal(
        0, 0.05, (size, 2)
    )
    stiffness = (1 - np.eye(size)) / (wanted + np.eye(size)) ** 2
    solver = np.linalg.pinv(np.diag(stiffness.sum(axis=1)) - stiffness, hermitian=True)
    for _ in range(_ROUNDS):
        pulls = stiffness * wanted / _distances(places)
        places = solver @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    for _ in range(40):  # push apart those that would overlap
        pushes = np.maximum(0.8 / _distances(places) - 1, 0) / 4
        places = places + pushes.sum(axis=1)[:, None] * places - pushes @ places
    return places - places.min(axis=0)


def _distances(places: np.ndarray) -> np.ndarray:
    """With infinity on the diagonal."""
    distances = np.hypot(*(x[:, None] - x for x in places.T)) + 1e-9
    return distances + np.diag(np.full(len(places), np.inf))


def _packed(shapes: list[np.ndarray]) -> np.ndarray:
    sizes = np.add([shape.max(axis=0) for shape in shapes], [1.3, 1.0])
    widest, square = sizes[:, 0].max(), np.sqrt(sizes.prod(axis=1).sum())
    width = widest if widest > 0.75 * square else 1.2 * square
    corners, x, y, height = [], 0.0, 0.0, 0.0
    for across, down in sizes:
        if x + across > width + 1e-9:
            x, y, height = 0.0, y + height, 0.0
        corners.append([x, y])
        x, height = x + across, max(height, down)
    return np.array(corners)
