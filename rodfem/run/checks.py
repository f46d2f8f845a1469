"""What is wrong or doubtful in a scenario whose keys are each valid, and in the axons that it grew."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rodfem.core import limits
from rodfem.core.arrays import Floats
from rodfem.core.errors import InputError
from rodfem.core.parameters import code_of, functions_of
from rodfem.fields.analytic import Uniform
from rodfem.fields.base import Field
from rodfem.fields.measured import Map, MeasuredField
from rodfem.physics.along.adhesion import CLOSE_PACKED, Adhesion, range_of
from rodfem.physics.shaft import Shaft
from rodfem.physics.traction import Clutch, Direct
from rodfem.results.summary import growth_of, length_text, possible_success_rate, time_matters
from rodfem.scenario.plan import SURVEYED_STARTS, Plan
from rodfem.scenario.starts import Target
from rodfem.scenario.wall_checks import starts_in_walls, wall_doubts
from rodfem.solvers.stepping.axon import ENDINGS, LEFT_MAP, REACHED_TARGET, Axon

if TYPE_CHECKING:
    from shapely import Geometry

SMALL_SLOPE = 0.3  # here the beam's curvature, y_σσ, is already 14% too large
_FARTHEST = 1e7  # growth lengths
_LEAST_RANGE = 1e-4  # growth lengths
_MOST_ADHESION_TIMES = 100_000  # in one run. Each takes four windows
_FAST_ADHESION = 1000  # adhesion times while an axon grows by one growth length. Measured values give about 3
_MANY_LEFT = 0.25  # of the axons: so many unknown fates are as wide as the interval of a rate from 50 axons
_CHECK_ADHESION = "Check the unit of adhesion.strength (nN in the lab's units, not pN), or raise adhesion.range."
_MORE_TENSION = "Raise the rest tension (shaft.rest_tension, or lab.rest_tension_nN) or shaft.critical_tension"


def refuse_too_many(plans: Sequence[Plan]) -> None:
    count, rows = sum(plan.count for plan in plans), sum(plan.rows for plan in plans)
    if count > limits.AXONS or rows > limits.TIP_ROWS:
        raise InputError(
            f"This would grow {count:,} axons with {rows:.3g} rows of output. The limits are "
            f"{limits.AXONS:,} and {limits.TIP_ROWS:,}: split the study, or raise output.interval."
        )


def refuse_tip_model(plan: Plan, remedy: str) -> None:
    """If the plan asks for mechanics that only the full rod has."""
    refused = plan.shaft_terms + ["shaft.rest_tension"] * (plan.shaft.rest_tension is not None)
    if refused:
        raise InputError(
            f"The tip-growth model cannot take {' or '.join(refused)}: its trail is frozen, so it cannot retract, and "
            f"nothing acts on it but the force at its tip. {remedy}"
        )


def _adhesion_time(shaft: Shaft, adhesion: Adhesion) -> float:
    """ζw²/S, in which adhesion moves a shaft by its own range."""
    return shaft.friction * range_of(adhesion, shaft.growth_length) ** 2 / adhesion.strength


def _refuse_endless_contact(plan: Plan) -> None:
    """The cost of walls and of adhesion grows without bound as their range shrinks."""
    length = plan.shaft.growth_length
    for name, section in (("walls", plan.wall_keys), ("adhesion", plan.adhesion)):
        if section and section.range and section.range < _LEAST_RANGE * length:
            raise InputError(
                f"{name}.range = {section.range:g} is under the limit of {_LEAST_RANGE:g} times the growth length, "
                f"{length:.4g}. Check that both are in the same unit."
            )
    if plan.adhesion:
        time = _adhesion_time(plan.shaft, plan.adhesion)
        if plan.duration > _MOST_ADHESION_TIMES * time:
            raise InputError(
                f"Adhesion moves a shaft in the time friction × range² / strength = {time:.3g}, and duration is over "
                f"{_MOST_ADHESION_TIMES:,} times that. {_CHECK_ADHESION}"
            )


def refuse_impossible(plan: Plan) -> None:
    if plan.model == "tip":
        refuse_tip_model(plan, 'Use the full rod, with model = "rod" or --model rod.')
    for part in functions_of({**plan.parts._asdict(), "body_force": plan.body_force}):
        code_of(part)
    _refuse_endless_contact(plan)
    if plan.walls:
        for problem in starts_in_walls(plan.walls, plan.poses, plan.start.length):
            raise InputError(f"{problem} `rodfem map` draws the walls and the starts.")
    if (outline := plan.outline) is None:
        return
    if outline.is_empty:
        raise InputError("The maps of the substrate and the cues do not overlap. Check their length_unit and origin.")
    name = "map" if outline is plan.substrate.outline else "map that the substrate and the cues share"
    for problem in starts_off_the_map(plan.poses, outline, name):
        raise InputError(f"{problem} `rodfem map` draws it.")


def starts_off_the_map(poses: Floats, outline: "Geometry", name: str = "map") -> Iterator[str]:
    import shapely

    x, y, _ = poses.T
    outside = np.flatnonzero(~shapely.intersects_xy(outline, x, y))
    if len(outside):
        left, bottom, right, top = outline.bounds
        yield (
            f"{len(outside):,} of {len(x):,} starts lie outside the {name}, such as axon {outside[0]} at "
            f"({x[outside[0]]:.6g}, {y[outside[0]]:.6g}). The map lies within x {left:.6g} to {right:.6g} and "
            f"y {bottom:.6g} to {top:.6g} µm. Check its length_unit and origin, or move the start."
        )


def target_off_the_map(target: Target, outline: "Geometry") -> Iterator[str]:
    import shapely

    if not shapely.Polygon(target.polygon).intersects(outline):
        yield "The target lies outside the map, so no axon can reach it. Give its corners in µm."


def doubts(plan: Plan) -> list[str]:
    return [
        *_cone_doubts(plan),
        *_map_doubts(plan),
        *_cue_doubts(plan),
        *_traction_doubts(plan),
        *_scale_doubts(plan),
        *wall_doubts(plan),
        *_fast_adhesion_doubts(plan),
        *_tension_doubts(plan),
    ]


def _fast_adhesion_doubts(plan: Plan) -> Iterator[str]:
    if not plan.adhesion or not plan.groups["speed"]:
        return
    ratio = plan.shaft.growth_length / plan.groups["speed"] / _adhesion_time(plan.shaft, plan.adhesion)
    if ratio > _FAST_ADHESION:
        yield (
            f"Adhesion moves a shaft by its range {ratio:,.0f} times while an axon grows by one growth length. "
            f"The steps must follow that, so this run will be very slow. {_CHECK_ADHESION}"
        )


def _tension_doubts(plan: Plan) -> Iterator[str]:
    """An adhering shaft has at least the tension |U|, or else it gains energy by lengthening."""
    threshold = plan.shaft.critical_tension
    if plan.adhesion and threshold < CLOSE_PACKED * plan.adhesion.strength:
        yield (
            f"The tension is too low for the adhesion: shafts grow above {threshold:.3g}, which is under three times "
            f"adhesion.strength = {plan.adhesion.strength:.3g}. Shafts in a bundle then keep lengthening, and may "
            f"buckle. {_MORE_TENSION} to three times that strength."
        )
    if plan.walls and threshold < plan.walls.adhesion:
        yield (
            f"The tension is too low for the walls' adhesion: shafts grow above {threshold:.3g}, which is under "
            f"walls.adhesion = {plan.walls.adhesion:.3g}. A shaft on a wall then keeps lengthening, and may buckle. "
            f"{_MORE_TENSION} to at least as much."
        )


def _cone_doubts(plan: Plan) -> Iterator[str]:
    if plan.parts.function:
        return
    if plan.parts.cone.half_angle_deg < 3.2:
        yield f"cone.half_angle_deg = {plan.parts.cone.half_angle_deg:g} is a very narrow cone. Is it in radians?"
    if np.any(plan.parts.traction(plan.parts.substrate(*plan.poses[:SURVEYED_STARTS, :2].T)) < 0):
        yield "Traction is negative at the start, so the cone pushes instead of pulling. Check its sign."


def _map_doubts(plan: Plan) -> Iterator[str]:
    if not isinstance(substrate := plan.parts.substrate, Map) or (outline := plan.outline) is None:
        return
    yield from plan.substrate.notes
    if substrate.smoothing == "auto" and all(f["estimate"]["may_be_uniform"] for f in plan.substrate.facts["files"]):
        yield (
            "Nothing in the map stands out from its scatter, so the ground may be uniform, and any turn of the axons "
            "may follow noise. Measure more points, or each point several times."
        )
    left, bottom, right, top = outline.bounds
    size = min(right - left, top - bottom)
    lengths = {"growth cone's diameter": 2 * plan.parts.cone.radius, "growth length": plan.shaft.growth_length}
    lengths |= {"smoothing": substrate.smoothing} if substrate.smoothing and substrate.smoothing != "auto" else {}
    lengths |= {"starting length": plan.start.length} if plan.start.length < size else {}
    for name, length in lengths.items():
        if length > size:
            yield f"The {name}, {length:.4g}, is larger than the map, {size:.4g} µm across. Check the length units."
        elif length < 1e-4 * size:
            yield f"The {name}, {length:.4g}, is tiny beside the map, {size:.4g} µm across. Give lengths in µm."
    yield from _time_doubts(substrate, plan.duration)
    if isinstance(plan.parts.traction, Direct):
        yield 'With traction.law = "direct" the map\'s stiffness in Pa is taken as a traction. Did you mean "clutch"?'
    if plan.target:
        yield from target_off_the_map(plan.target, outline)


def _cue_doubts(plan: Plan) -> Iterator[str]:
    if plan.parts.cues and plan.parts.function:
        yield "Cues act on the cone, whose force your load function replaces, so they change nothing."
    for name, sampler in plan.cues.items():
        yield from sampler.notes
        cue = plan.parts.cues[name]
        yield from _time_doubts(cue.concentration, plan.duration)
        low, high = sampler.value_range or (0.0, 0.0)
        least, most = (max(c, 0.0) / (max(c, 0.0) + cue.half_saturation) for c in (low, high))
        if high > 2 * low and most - least < 0.01:
            yield (
                f"cues.{name} runs from {low:.4g} to {high:.4g}, so far from its half_saturation of "
                f"{cue.half_saturation:.4g} that it hardly steers. Give both in the same unit."
            )


def _time_doubts(field: Field, duration: float) -> Iterator[str]:
    if isinstance(field, MeasuredField) and field.times and (field.times[0] > 0 or field.times[-1] < duration):
        yield (
            f"The maps cover the times {field.times[0]:g} to {field.times[-1]:g}, and the run 0 to {duration:g}. "
            "Outside their times the nearest map is held fixed."
        )


def _traction_doubts(plan: Plan) -> Iterator[str]:
    clutch, substrate = plan.parts.traction, plan.parts.substrate
    if not isinstance(clutch, Clutch) or isinstance(substrate, Uniform) or plan.parts.function or plan.parts.cues:
        return
    met = np.atleast_1d(plan.substrate.value_range or substrate(*plan.poses[:SURVEYED_STARTS, :2].T))
    if not len(met := met[np.isfinite(met) & (met > 0)]):
        return
    stiffness, optimum = np.geomspace(met.min(), met.max(), 30), clutch.optimal_stiffness
    traction, rigid = clutch(stiffness), clutch.rigid_traction
    where = f"The stiffness, {met.min():.4g} to {met.max():.4g}, is so far"
    of = f"the optimum of {optimum:.4g}" if optimum else "the clutch's range"
    remedy = "Check traction.stiffness_scale and the substrate's units."
    if np.all(np.abs(traction / rigid - 1) < 0.02) and met.min() > 3 * (optimum or 0):
        yield f"{where} above {of} that traction is flat, and nothing steers. {remedy}"
    elif traction.max() < 0.02 * rigid:
        yield f"{where} below {of} that traction is flat near zero, and axons barely grow. {remedy}"


def _scale_doubts(plan: Plan) -> Iterator[str]:
    if (groups := plan.groups)["force"] == 0:
        return
    distance = groups["speed"] * plan.duration / groups["growth_length"]
    if distance > _FARTHEST:
        raise InputError(
            f"Axons would grow {distance:.3g} growth lengths, above the limit of {_FARTHEST:g}. "
            "Check the units of duration, viscosity, friction and traction."
        )
    if not 1e-2 < distance < 1e4:
        yield f"Axons will grow about {distance:.3g} growth lengths. Check the units of duration and of the shaft."
    if not 0.5e-3 < groups["bending"] < 2e3:
        yield f"B/(FΛ²) = {groups['bending']:.3g} is outside the tested range, 1e-3 to 1e3. Check the units."
    if groups["axial"] < 2.5:
        yield f"K/F = {groups['axial']:.3g} is below the tested range, 5 to 1e6. Check the units."


def _barely_grew(plans: Sequence[Plan], grown: Sequence[Sequence[Axon]]) -> Iterator[str]:
    """An axon that failed or never grew has a warning of its own, and one that retracted did not stand still."""
    short_runs = []
    for plan, axons in zip(plans, grown, strict=True):
        judged = [a for a in axons if len(a.tips) > 1 and ENDINGS[a.ending][0] not in ("failed", "retracted")]
        if judged:
            change = float(np.median([abs(growth_of(axon)) for axon in judged]))
            if change < plan.shaft.growth_length:
                short_runs.append((change, plan))
    if short_runs:
        change, plan = short_runs[0]
        opening = f"In {len(short_runs):,} of {len(plans):,} runs axons" if len(plans) > 1 else "The axons"
        which = " in the first of them" if len(short_runs) > 1 else ""
        units = ": stiffness is in Pa, not kPa, and time in minutes" if plan.lab_units else ""
        yield (
            f"{opening} barely grew. The median length changed by {length_text(change, plan.lab_units)}{which}, which "
            f"is under the growth length of {length_text(plan.shaft.growth_length, plan.lab_units)}, so the result "
            f"shows little but the start. Check the substrate's stiffness, the duration and their units{units}."
        )


def _out_of_time(counts: Sequence[Counter[str]]) -> Iterator[str]:
    """`counts` has the axons by status, for each run with a target."""
    if any(time_matters(run) for run in counts):
        growing = sum(run["finished"] for run in counts)
        worst = max(counts, key=lambda run: run["finished"] / run.total())
        where = "Where that matters most, the" if len(counts) > 1 else "The"
        yield (
            f"{growing:,} of {sum(run.total() for run in counts):,} axons were still growing when time ran out, and "
            f"count as missing the target. {where} success rate of {worst['reached_target'] / worst.total():.0%} "
            f"could still reach {possible_success_rate(worst):.0%}. Check the unit of duration, or raise it."
        )


def _out_of_map(counts: Sequence[Counter[str]]) -> Iterator[str]:
    if any(run["left_map"] >= _MANY_LEFT * run.total() for run in counts):
        left = sum(run["left_map"] for run in counts)
        total = sum(run.total() for run in counts)
        worst = max(counts, key=lambda run: run["left_map"] / run.total())
        where = "Where that matters most, the" if len(counts) > 1 else "The"
        yield (
            f"{left:,} of {total:,} axons ({left / total:.0%}) left the map, and count as missing the target, though "
            f"nothing is known of the ground beyond. {where} success rate of "
            f"{worst['reached_target'] / worst.total():.0%} therefore depends on the outline of the scan. Measure a "
            "wider map, or report it as the rate of arriving without leaving the map."
        )


def afterthoughts(plans: Sequence[Plan], grown: Sequence[Sequence[Axon]], *, control: bool = False) -> list[str]:
    """Of the axons that each plan grew. Those of a `control` go straight, so it is no news that they leave a map."""
    axons = [axon for own in grown for axon in own]
    notes, total = [], f"of {len(axons):,} axons"
    if failed := [ENDINGS[axon.ending][1] for axon in axons if ENDINGS[axon.ending][0] == "failed"]:
        notes.append(f"{len(failed):,} {total} failed, the first because {failed[0]}.")
    if unborn := sum(axon.ending == LEFT_MAP and len(axon.tips) == 1 for axon in axons):
        notes.append(f"{unborn:,} {total} start with their cone over the edge of the map, and so never grew.")
    if arrived := sum(axon.ending == REACHED_TARGET and len(axon.tips) == 1 for axon in axons):
        notes.append(f"{arrived:,} {total} start inside the target, and count as having reached it.")
    if steep := [axon.max_slope for axon in axons if axon.max_slope > SMALL_SLOPE]:
        notes.append(
            f"The tip-growth model assumes small deflections, but in {len(steep):,} {total} the beam's slope passed "
            f"{SMALL_SLOPE} (up to {max(steep):.2f}, or {math.degrees(math.atan(max(steep))):.0f}°). Use the full rod."
        )
    notes += _barely_grew(plans, grown)
    counts = [
        Counter(ENDINGS[axon.ending][0] for axon in plan_axons)
        for plan, plan_axons in zip(plans, grown, strict=True)
        if plan.target
    ]
    notes += _out_of_time(counts)
    if not control:
        notes += _out_of_map(counts)
    return notes
