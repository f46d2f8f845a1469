"""A measurement in words, and the table that compares its conditions."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from rodfem.core.tables import Table, table_of
from rodfem.results.differences import REPORTED, Reported, Told
from rodfem.results.phases import PHASES

_MINUTES_IN_AN_HOUR = 60.0
_MOST_PRINTED = 6  # differences for each quantity: all those of four conditions
_TITLE_WIDTH = 2 + max(len(quantity.title) for quantity in REPORTED)


class ShownUnit(NamedTuple):
    """A unit's name, and the factor that takes a summary's values to it."""

    name: str
    factor: float = 1.0


def units_of(summary: dict[str, Any], *, as_stored: bool = False) -> dict[str, ShownUnit]:
    """By dimension. Reports and figures give speeds in µm/h where the user did, and files never do."""
    if summary["units"] == "lab":
        length, time, stiffness = "µm", "min", "Pa"
    else:
        length, time, stiffness = "length unit", "time unit", "stiffness unit"
    names = {"length": length, "time": time, "stiffness": stiffness, "speed": f"{length}/{time}"}
    names |= {"": "", "angle": "rad", "turning": f"rad/{stiffness}"}
    units = {dimension: ShownUnit(name) for dimension, name in names.items()}
    if summary.get("speeds_shown_per_hour") and not as_stored:
        units["speed"] = ShownUnit("µm/h", _MINUTES_IN_AN_HOUR)
    return units


def conditions_table(summary: dict[str, Any]) -> Table:
    """For each quantity, a row for each condition and then one for each difference."""
    units = units_of(summary, as_stored=True)
    rows = [
        {
            "condition": name,
            "quantity": quantity.name,
            **{key: float("nan") if told[key] is None else told[key] for key in ("estimate", "low", "high")},
            "unit": units[quantity.dimension].name,
            "kind": kind,
            "axons": told["axons"],
            "dishes": told.get("dishes", 0),
        }
        for quantity in REPORTED
        for kind, estimates in (
            ("value", values_in(summary, quantity)),
            ("difference", differences_in(summary, quantity)),
        )
        for name, told in estimates.items()
    ]
    return table_of({key: [row[key] for row in rows] for key in rows[0]})


def values_in(summary: dict[str, Any], quantity: Reported) -> dict[str, Told]:
    """For each condition that has the quantity, by its name."""
    found = {name: quantity.of(condition) for name, condition in summary["conditions"].items()}
    return {name: told for name, told in found.items() if told}


def differences_in(summary: dict[str, Any], quantity: Reported) -> dict[str, Told]:
    """By names such as "drug - control"."""
    return {
        f"{pair['condition']} - {pair['minus']}": pair["quantities"][quantity.name]
        for pair in summary["differences"]
        if quantity.name in pair["quantities"]
    }


def account(summary: dict[str, Any]) -> str:
    return "\n".join(_compared(summary) if "conditions" in summary else _alone(summary))


def _in_words(told: Told, unit: ShownUnit) -> str:
    """An estimate with its interval."""
    estimate, low, high = (
        None if told[key] is None else f"{unit.factor * told[key]:.4g}" for key in ("estimate", "low", "high")
    )
    value = f"{estimate} {unit.name}".strip()
    if low and high:
        return f"{value} ({low} to {high})"
    if low:
        return f"over {low} {unit.name}, as the tracks cannot be told from straight ones"
    return f"{value} (no interval)" if estimate else "not determined"


def _alone(summary: dict[str, Any]) -> Iterator[str]:
    units = units_of(summary)
    yield _counts(summary, summary["films"], units)
    yield from reading_lines(summary["source"])
    yield f"Over {_unit_of_intervals(summary)}, with 95% intervals:"
    for quantity in _worth_printing([summary]):
        told = quantity.of(summary)
        if told:
            few = f", from only {told['axons']:,} of the axons" * (told["axons"] < summary["axons"])
            yield f"  {quantity.title:{_TITLE_WIDTH}}{_in_words(told, units[quantity.dimension])}{few}"
    yield from _motion(summary, units)
    yield from _bundles(summary, units)
    predicted = summary["source"].get("predicted_persistence_length")
    if predicted:
        length = f"{predicted:.4g} {units['length'].name}"
        absent = "guidance or adhesion" if summary.get("bundles") else "guidance"
        yield f"Without {absent}, the theory of weak noise gives a persistence length of {length}."
    elif summary["persistence_length"] and "model" in summary["source"] and not summary["source"]["noise"]:
        yield "Without [noise], the persistence length describes only how the axons are steered."


def _compared(summary: dict[str, Any]) -> Iterator[str]:
    units = units_of(summary)
    conditions = summary["conditions"]
    for name, condition in conditions.items():
        yield f"{name}: {_counts(condition, summary['films'], units)}"
        yield f"  Intervals are over {_unit_of_intervals(condition)}."
        yield from (f"  {line}" for line in (*reading_lines(condition["source"]), *_motion(condition, units)))
        yield from (f"  {line}" for line in _bundles(condition, units))
    if summary["tracking_error"] is not None:
        yield f"Tracking error, taken as one for all: {summary['tracking_error']:.2g} µm."
    yield "With 95% intervals. A difference is marked * if its interval leaves out 0, as one in twenty does by chance."
    for quantity in _worth_printing(conditions.values()):
        yield from _compared_in(summary, quantity, units[quantity.dimension])
    if len(summary["differences"]) > _MOST_PRINTED:
        yield f"Only the first {_MOST_PRINTED} differences are shown. The table of conditions has them all."


def _compared_in(summary: dict[str, Any], quantity: Reported, unit: ShownUnit) -> Iterator[str]:
    values = values_in(summary, quantity)
    if not values:
        return
    rows = [(name, _in_words(told, unit)) for name, told in values.items()]
    for name, told in list(differences_in(summary, quantity).items())[:_MOST_PRINTED]:
        clear = (told["low"] or 0) > 0 or (told["high"] or 0) < 0
        rows.append((name, _in_words(told, unit) + " *" * clear))
    width = 2 + max(len(name) for name, _ in rows)
    yield quantity.title
    yield from (f"  {name:{width}}{words}" for name, words in rows)


def _only_advances(summary: dict[str, Any]) -> bool:
    motion = summary.get("motion")
    return not (motion and (motion["pausing"]["share"]["estimate"] or motion["retracting"]["share"]["estimate"]))


def _worth_printing(summaries: Iterable[dict[str, Any]]) -> list[Reported]:
    """Where all cones only advance, the phases would merely repeat the speed."""
    steady = all(map(_only_advances, summaries))
    return [quantity for quantity in REPORTED if not (steady and quantity.keys[0] == "motion")]


def _counts(summary: dict[str, Any], films: bool, units: dict[str, ShownUnit]) -> str:
    return (
        f"{'Films' if films else 'Still shapes'}: {summary['tracks']:,}. Axons: {summary['axons']:,}. Points: "
        f"{summary['points']:,}. Length in all, as tracked: {summary['total_length']:,.7g} {units['length'].name}."
    )


def _unit_of_intervals(summary: dict[str, Any]) -> str:
    if summary.get("dishes"):
        return f"the {summary['dishes']:,} values of {summary['source']['dish_column']!r}"
    return "axons"


def reading_lines(source: dict[str, Any]) -> Iterator[str]:
    """How the file was read and placed."""
    if "columns" in source:
        yield "Columns: " + ", ".join(f"{key} = {label!r}" for key, label in source["columns"].items()) + "."
    if "landmarks" in source:
        misfit = source["landmarks"]["misfit_um"]
        fit = "two always fit, so a third would check them" if misfit is None else f"they miss by {misfit:.3g} µm"
        yield f"Placed by {source['landmarks']['count']} landmarks; {fit}."
    if "drift" in source:
        yield f"A drift of {source['drift']} µm/min was taken off."
    if "marker" in source:
        yield f"The movement of {', '.join(map(repr, source['marker']))} was taken off."


def _bundles(summary: dict[str, Any], units: dict[str, ShownUnit]) -> Iterator[str]:
    bundles = summary.get("bundles")  # a folder of an earlier release has none
    # A simulation has them only with [adhesion]. At a strength of 0 it is the control, whose share is wanted too.
    if bundles and (bundles["found"] or "model" in summary["source"]):
        yield (
            f"In bundles, within {bundles['distance']:.3g} {units['length'].name} of another axon: "
            f"{bundles['share']:.0%} of the length.{_sizes(bundles)}"
        )


def _sizes(bundles: dict[str, Any]) -> str:
    if not bundles["share"]:
        return ""
    return f" There {bundles['mean_size']:.1f} axons lie together on average, and {bundles['largest']:,} at most."


def _motion(summary: dict[str, Any], units: dict[str, ShownUnit]) -> Iterator[str]:
    motion = summary.get("motion")
    if not motion:
        return
    speed = units["speed"]
    time = units["time"].name
    shared = summary["shared_velocity"]
    if shared:
        yield f"Velocity that all tracks share: x {_in_words(shared['x'], speed)}, y {_in_words(shared['y'], speed)}."
    elif summary.get("observed"):
        yield "These tracks cannot tell whether the stage drifted. The track of a fixed marker would."
    if _only_advances(summary):
        yield f"No cone pauses or retracts, as judged over {motion['interval']:.4g} {time}."
        return
    limit = f"{speed.factor * motion['pause_below']:.3g} {speed.name}"
    yield f"A pause is slower than {limit} over {motion['interval']:.4g} {time}."
    for coarser in motion["at_longer_intervals"]:
        shares = ", ".join(f"{coarser[phase]:.2f} {phase}" for phase in PHASES)
        yield f"With frames {coarser['interval']:.4g} {time} apart, the shares would be {shares}."
    if summary["tracks_that_retract"]:
        yield (
            f"Cones that retract: {summary['tracks_that_retract']:,}. Turns and the persistence length are those of "
            "the shafts that they leave. Length, speed and straightness count every step."
        )
