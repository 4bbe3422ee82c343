"""Variables as strings of bits, and genetic operators on those strings.

Bit operators change the trait `bits`, and stand between `encode_bits` and `decode_bits`. So the
same recipe searches a binary space, where a variable is one bit, and any other box.
"""

from typing import Literal

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.errors import RecipeError
from nicframe.core.populations.population import Population
from nicframe.core.spaces.space import Space
from nicframe.operators.common.draws import weighted
from nicframe.operators.population.genetic import for_both_mates, mates


def coding_of(step: Step) -> tuple[int, bool]:
    """The bits of a real variable, and whether the code is Gray's."""
    if "coding" not in step.memory:
        raise RecipeError("Put 'encode_bits' before the steps that work on bits.")
    return step.memory["coding"]


def _layout(space: Space, length: int) -> tuple[Array, Array, Array]:
    """Each variable's count of codes; and each bit's variable and power of two, highest first."""
    needed = np.ceil(np.log2(np.maximum(space.width, 2)))
    lengths = np.where(space.resolution > 0, np.minimum(needed, 52), length).astype(np.int64)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return 2.0**lengths, owners, lengths.cumsum()[owners] - 1 - np.arange(len(owners))


def encoded(x: Array, step: Step) -> Array:
    space, (length, gray) = step.space, coding_of(step)
    if "binary" in space.kinds:
        return x > 0.5
    codes, owners, powers = _layout(space, length)
    discrete = space.resolution > 0
    unit = (np.where(discrete, np.rint(x), x) - space.lower) / space.width
    whole = np.floor(unit * codes + 0.5 * ~discrete).clip(0, codes - 1).astype(np.int64)
    if gray:
        whole ^= whole >> 1
    return (whole[:, owners] >> powers & 1).astype(bool)


def decoded(bits: Array, step: Step) -> Array:
    space, (length, gray) = step.space, coding_of(step)
    if "binary" in space.kinds:
        return bits.astype(float)
    codes, owners, powers = _layout(space, length)
    starts = owners.searchsorted(np.arange(space.dimension))
    whole = np.add.reduceat(bits.astype(np.int64) << powers, starts, axis=1)
    if gray:
        for shift in (1, 2, 4, 8, 16, 32):
            whole ^= whole >> shift
    discrete = space.resolution > 0
    x = space.lower + (whole + 0.5 * discrete) / codes * space.width
    return np.where(discrete, np.rint(x), x)


@operator(stage="operate", spaces={"real"}, provides={"bits"}, needs={"decoding"})
class EncodeBits:
    """Write each row as a string of bits, the trait `bits`, for the bit operators that follow.

    A real variable is low + k (high - low) / 2^length, for the whole number k that its bits
    spell. A discrete variable gets as few bits as hold its values, so a binary one gets one.
    Source: Chu, Shieh and Roddick, Eq. 3.
    """

    length: int = param(16, low=1, high=48, tune=(8, 32), doc="the bits of a real variable")
    code: Literal["binary", "gray"] = param(
        "binary", tune=("binary", "gray"), doc="in Gray's code, neighbours differ in one bit"
    )

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        step.memory["coding"] = self.length, self.code == "gray"
        return {"bits": encoded(rows.x, step)}

    def __call__(self, candidates: Population, step: Step) -> Population:
        # Always afresh: a guest or another step may have moved the rows since.
        return candidates.with_traits(**self.new_traits(candidates, step))


@operator(stage="operate", spaces={"real"}, needs={"bits"}, provides={"decoding"})
class DecodeBits:
    """Move each row to the point that its bits spell, in the code of `encode_bits`."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        return candidates.moved_to(decoded(candidates.traits["bits"], step))


def _crossed(rows: Population, traded: Array, rate: float, step: Step) -> Population:
    """`traded` has a row for each pair, and marks the bits that the pair would exchange."""
    bits = rows.traits["bits"]
    traded = for_both_mates(traded & (step.rng.random((len(traded), 1)) < rate), len(bits))
    return rows.with_traits(bits=np.where(traded, bits[mates(len(bits))], bits))


@operator(stage="operate", spaces={"real"}, needs={"bits"})
class OneSiteCrossover:
    """Neighbouring rows exchange all their bits before a random site.

    Source: Chu, Shieh and Roddick, section 2, step 4.
    """

    rate: float = param(0.5, low=0, high=1, tune=(0.3, 1), doc="the chance that a pair crosses")

    def __call__(self, candidates: Population, step: Step) -> Population:
        count, length = candidates.traits["bits"].shape
        sites = step.rng.integers(1, max(length, 2), ((count + 1) // 2, 1))
        return _crossed(candidates, np.arange(length) < sites, self.rate, step)


@operator(stage="operate", spaces={"real"}, needs={"bits"})
class UniformBitCrossover:
    """Neighbouring rows exchange each bit with probability 1/2. Source: Syswerda 1989."""

    rate: float = param(0.9, low=0, high=1, tune=(0.3, 1), doc="the chance that a pair crosses")

    def __call__(self, candidates: Population, step: Step) -> Population:
        count, length = candidates.traits["bits"].shape
        traded = step.rng.integers(2, size=((count + 1) // 2, length), dtype=bool)
        return _crossed(candidates, traded, self.rate, step)


@operator(stage="operate", spaces={"real"}, needs={"bits"})
class BitFlip:
    """Flip each bit with a small probability. Source: Chu, Shieh and Roddick, section 2, step 5."""

    rate: float | None = param(
        None, low=0, high=1, doc="for each bit; if unset, flips / bits, at most 0.5"
    )
    flips: float = param(
        1.0, low=0, tune=(0.2, 4), unless="rate", doc="the mean number in a string"
    )
    at_least_one: bool = param(False, doc="flip one bit in a string where chance flipped none")

    def __call__(self, candidates: Population, step: Step) -> Population:
        bits = candidates.traits["bits"]
        rate = min(0.5, self.flips / bits.shape[1]) if self.rate is None else self.rate
        draws = step.rng.random(bits.shape)
        flipped = draws < rate
        if self.at_least_one:
            flipped[np.arange(len(bits)), draws.argmin(axis=1)] = True
        return candidates.with_traits(bits=bits ^ flipped)


@operator(stage="operate", spaces={"real"}, needs={"bits"})
class HeavyFlip:
    """Flip each of n bits with probability k / n, and always one.

    For each string, k is drawn from 1 to n / 2 in proportion to k^-exponent, so a long jump is rare
    but not out of reach. Source: Doerr, Le, Makhmara and Nguyen 2017.
    """

    exponent: float = param(1.5, above=1, tune=(1.1, 3))

    def __call__(self, candidates: Population, step: Step) -> Population:
        bits = candidates.traits["bits"]
        count, length = bits.shape
        strengths = 1 + weighted(
            step.rng, np.arange(1, max(length // 2, 1) + 1) ** -self.exponent, count
        )
        draws = step.rng.random(bits.shape)
        flipped = draws * length < strengths[:, None]
        flipped[np.arange(count), draws.argmin(axis=1)] = True
        return candidates.with_traits(bits=bits ^ flipped)
