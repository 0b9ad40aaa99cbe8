"""The best mesh found for each number of parts."""

from dataclasses import dataclass, field

import numpy as np

from labrf.matching.wideband.mesh import Mesh

# A larger network must add this share to the merit.
WORTHWHILE = 0.01
# The least share of the merit between two networks that are both worth showing.
_DISTINCT = 0.015


@dataclass
class Front:
    found: dict[int, tuple[float, Mesh]] = field(default_factory=dict)

    def note(self, score: float, mesh: Mesh) -> None:
        if mesh.parts not in self.found or score > self.found[mesh.parts][0]:
            self.found[mesh.parts] = score, mesh

    def best(self, most_parts: float) -> float:
        """0 if no mesh is so small."""
        return max((own for n, (own, _) in self.found.items() if n <= most_parts), default=0.0)

    def knees(self, most_parts: float, count: int) -> list[Mesh]:
        """The smallest mesh that is nearly the best, after those that give most for their size."""
        best = self.best(most_parts)
        rising: list[tuple[float, Mesh]] = []
        for parts, (score, mesh) in sorted(self.found.items()):
            if parts <= most_parts and score >= best / 3 and score == self.best(parts):
                rising.append((score, mesh))
                if score >= best * (1 - WORTHWHILE / 2):
                    break
        while len(rising) > 1:
            scores, sizes = np.array([(score, mesh.parts) for score, mesh in rising]).T
            # Without a mesh, its gain over the one before is lost until the next.
            gains = np.diff(scores, prepend=0)[:-1]
            is_alike = np.minimum(gains, np.diff(scores)) < _DISTINCT * best
            if len(rising) <= count and not is_alike.any():
                break
            losses = gains * np.diff(sizes)
            del rising[int(np.where(is_alike | (len(rising) > count), losses, np.inf).argmin())]
        return [mesh for _, mesh in rising]
