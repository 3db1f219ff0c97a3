format_version: 1
description: The path crosses itself and ends where it began. It is driven in order.
duration: 40
vehicle: racer
start: {yaw: 0.79}
route: [[0, 0], [2, 2], [4, 2], [5, 0], [4, -2], [2, -2],
        [-2, 2], [-4, 2], [-5, 0], [-4, -2], [-2, -2], [0, 0]]
