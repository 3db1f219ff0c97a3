"""Proves that a differential drive has a way, by a lattice of poses that is not the controller's.

A pose is a heading, a row and a column. The moves are turns on the spot and straight steps.
"""

import math

import numpy as np
from scipy import signal
from scipy.sparse import csgraph

from tight.grid_planner import STEPS, graph_of, neighbours
from tight.shapes import CELL, cell_centres

CLEARANCE = 0.06  # m from every occupied cell
_PER_STEP = 3  # headings from the direction of one step to that of the next
_DIRECTIONS = [math.atan2(*step) % math.tau for step in STEPS]
HEADINGS = np.linspace(
    _DIRECTIONS, [*_DIRECTIONS[1:], math.tau], _PER_STEP, endpoint=False
).T.ravel()


def free_poses(occupied, body):
    gap = CLEARANCE + CELL / math.sqrt(2)  # to a cell's centre
    reach = math.ceil((abs(body.corners((0, 0, 0))).max() + gap) / CELL)
    window = cell_centres(2 * reach + 1, 2 * reach + 1)
    window -= window[reach, reach]
    walled = np.pad(occupied, reach, constant_values=True).astype(float)
    stamps = (body.distance((0, 0, heading), -window) < gap for heading in HEADINGS)
    return np.array([signal.fftconvolve(walled, stamp, "valid") < 0.5 for stamp in stamps])


def are_connected(free, start, goal):
    layer, edges = free[0].size, []
    for heading, allowed in enumerate(free):
        turned = (heading + 1) % len(free)
        cells = np.flatnonzero(allowed & free[turned])
        edges.append((cells + heading * layer, cells + turned * layer, np.ones(len(cells))))
        if heading % _PER_STEP == 0:
            here, there = neighbours(allowed, STEPS[heading // _PER_STEP])
            edges.append((here + heading * layer, there + heading * layer, np.ones(len(here))))
    _, labels = csgraph.connected_components(graph_of(edges, free.size), directed=False)
    labels = labels.reshape(free.shape)
    return labels[start] == labels[goal]
