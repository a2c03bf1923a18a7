"""`solve --plot`: a small network with its flows, or how a large solve converged."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from netrelax._formats.output import created
from netrelax._model.data import labels
from netrelax._model.problem import Problem, data_of
from netrelax._model.result import Result
from netrelax._protocol.monitor import Phase
from netrelax._util.arrays import Array, Wholes
from netrelax._util.errors import InputError, missing_extra
from netrelax._util.numbers import largest

try:
    from matplotlib.figure import Figure
except ImportError:
    raise missing_extra("--plot", "plot") from None

_MOST_NODES, _MOST_ARCS = 40, 120
_FORMATS = ("png", "svg", "pdf")


def picture_format(path: str) -> str:
    if (suffix := Path(path).suffix[1:].lower()) not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf.")
    return suffix


def draw(problem: Problem, result: Result, phases: list[Phase], path: str) -> None:
    figure = Figure((9, 5.5), layout="constrained")
    axes = figure.subplots()
    if 0 < problem.num_nodes <= _MOST_NODES and problem.num_arcs <= _MOST_ARCS:
        _network(axes, problem, result)
    else:
        _convergence(axes, phases)
    axes.set_title(f"{result.status}, objective {result.objective:.10g}")
    with created(path) as file:
        figure.savefig(file, format=picture_format(path), dpi=110)


def _convergence(axes: Any, phases: list[Phase]) -> None:
    ends = list(itertools.accumulate(phase.seconds for phase in phases))
    errors = [(end, phase.error) for end, phase in zip(ends, phases, strict=True) if phase.error]
    if len(errors) > 1:
        axes.semilogy(*zip(*errors, strict=True), marker="o")
    else:
        axes.plot(
            [0, *ends], [0, *itertools.accumulate(phase.iterations for phase in phases)], marker="o"
        )
    axes.set(xlabel="seconds", ylabel="the method's own error" if len(errors) > 1 else "iterations")
    axes.grid(alpha=0.3)


def _layout(problem: Problem, flow: Wholes) -> Array:
    """Flow runs from left to right. Each node is level with its neighbours where it can be."""
    start, end = np.where(flow < 0, (problem.head, problem.tail), (problem.tail, problem.head))
    layer, used = np.zeros(problem.num_nodes, int), (flow != 0) & (start != end)
    for _ in range(problem.num_nodes):
        np.maximum.at(layer, end[used], layer[start[used]] + 1)
    is_idle = np.bincount(np.append(start[used], end[used]), minlength=len(layer)) == 0
    np.maximum.at(layer, end[is_idle[end]], layer[start[is_idle[end]]] + 1)
    layer = np.unique(layer, return_inverse=True)[1]
    height = -np.arange(len(layer), dtype=float)
    for sweep in range(5):
        for level in range(layer.max() + 1):
            nodes = np.flatnonzero(layer == level)
            pull = [
                np.append(height[start[end == i]], height[end[start == i]]).sum()
                / max(((start == i) | (end == i)).sum(), 1)
                for i in nodes
            ]
            order = nodes[np.argsort(pull if sweep else height[nodes], kind="stable")]
            height[order] = (np.arange(len(nodes)) + 0.5) / len(nodes) + 0.06 * (level % 2)
    return np.column_stack([layer / max(layer.max(), 1), height])


def _network(axes: Any, problem: Problem, result: Result) -> None:
    flow, place = result.flow, _layout(problem, result.flow)
    tight = set(result.bottlenecks(problem.num_arcs)[0].tolist())
    boxes = []
    for i, name in enumerate(labels(data_of(problem), np.arange(problem.num_nodes))):
        colour = ("white", "#cfe8cf", "#cfdff5")[int(np.sign(problem.supply[i]))]
        frame = {"boxstyle": "round,pad=0.4", "fc": colour, "ec": "0.3"}
        boxes.append(
            axes.text(
                *place[i],
                str(name),
                ha="center",
                va="center",
                bbox=frame,
                zorder=4,
                parse_math=False,
            )
        )
    axes.set(xlim=(-0.1, 1.1), ylim=(0, 1.06), xticks=[], yticks=[], frame_on=False)
    axes.set_xlabel("Supplies are green, demands blue. More capacity on a red arc would pay.")
    axes.figure.draw_without_rendering()  # arrows end at the boxes, whose sizes this settles
    for a in range(problem.num_arcs):
        i, j = (
            (problem.head[a], problem.tail[a])
            if flow[a] < 0
            else (problem.tail[a], problem.head[a])
        )
        colour = "#c62828" if a in tight else "0.25" if flow[a] else "0.85"
        arrow = {
            "arrowstyle": "-|>",
            "color": colour,
            "lw": 0.8 + 3 * abs(flow[a]) / (largest(flow) or 1),
        }
        arrow |= {
            "connectionstyle": "arc3,rad=0.08",
            "patchA": boxes[i].get_bbox_patch(),
            "patchB": boxes[j].get_bbox_patch(),
        }
        axes.annotate("", place[j], place[i], arrowprops=arrow, zorder=2 + bool(flow[a]) / 2)
        if flow[a]:
            step = place[j] - place[i]
            spot = place[i] + 0.38 * step + 0.038 * np.array([step[1], -step[0]])
            axes.text(
                *spot,
                f"{abs(flow[a]):.4g}",
                color=colour,
                fontsize="small",
                ha="center",
                va="center",
                bbox={"fc": "white", "ec": "none", "pad": 1},
                zorder=3,
            )
