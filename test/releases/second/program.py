"""Written against the second release, as were the files beside it. None of them may be changed.

The margins were calibrated on 450 made-up tracks, and the bag holds six more. Numbers are printed
where they must never change. Of a drive only the outcome is printed, since the planner may change.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from csrc_mpc_ros import (
    Controller,
    CVaR,
    DriftMonitor,
    Margins,
    MarginZones,
    Observations,
    Predictions,
    Predictor,
    Spectrum,
    Wang,
    calibrate_margin,
    load_config,
)

HERE, CYCLE = Path(__file__).parent, 0.05
MARGINS, PARAMETERS = Margins.load(HERE / "margins.yaml"), HERE / "parameters.yaml"
CONFIG = load_config(PARAMETERS, overrides={"mppi.batch_size": 512})


def rounded(values):
    return (np.round(values, 3) + 0.0).tolist()


def spread(count, stride):
    """Rayleigh errors in a fixed, shuffled order, which no change to NumPy's generators alters."""
    return np.sqrt(-2 * np.log((np.arange(count) * stride % count + 0.5) / count))


def risks():
    errors, estimation = 0.3 * spread(1000, 377), 0.3 * spread(100, 37)
    measures = CVaR(alpha=0.9), Wang(gamma=1.5, epsilon=0.001), Spectrum(weights=[0, 1])
    options = {"bound": 3.0, "threshold": 0.1, "confidence": 0.9, "tracks": np.arange(1000) // 2}
    return {
        "plain": rounded([measure.risk(errors) for measure in measures]),
        "weighted": rounded(measures[0].risk(errors, weights=1 + np.arange(1000) % 3)),
        "margins": rounded(
            [
                calibrate_margin(errors, estimation, measures[0], method=method, **options)
                for method in ("csrc", "certified")
            ]
        ),
    }


def margins_file(folder):
    own = Margins([0.1, 2.0], [0.2, 0.4], 0.1, by_class={"car": [1, 2]}, provenance={"site": "a"})
    for name, margins in (("own", own), ("again", MARGINS)):
        margins.save(folder / f"{name}.yaml")
    return {
        "lead_times": rounded(MARGINS.lead_times),
        "lambda_hat": rounded(MARGINS.lambda_hat),
        "threshold": MARGINS.threshold,
        "by_class": {name: rounded(row) for name, row in MARGINS.by_class.items()},
        "measure": MARGINS.provenance["measure"],
        "saved_whole": [Margins.load(folder / f"{n}.yaml") for n in ("own", "again")]
        == [own, MARGINS],
    }


def predictions_and_zones():
    """A walker turns and is hidden for a moment, and a cyclist appears in the last two frames."""
    predictor, zones = Predictor(CONFIG, margins=MARGINS), MarginZones(MARGINS)
    directions = [[1, 0], [0, 1], [-1, 0], [0, -1]]
    for frame in range(21):
        now, count = frame / 10, 1 + (frame >= 19)
        observed = Observations(
            now,
            [[4 * math.sin(0.3 * now), 4 - 4 * math.cos(0.3 * now)], [10, 3 * now]][:count],
            ids=["walker", "cyclist"][:count],
            classes=["pedestrian", "bicycle"][:count],
            sizes=[[math.nan, math.nan], [1.8, 0.6]][:count],
            yaws=[0.3 * now, math.pi / 2][:count],
            velocities=[[math.nan, math.nan], [0, 3]][:count],
            coasted=[frame == 10, 0][:count],
        )
        seen = predictor.predict(observed)
        reach = zones.reach(seen, directions)
    nameless = Predictions(3.0, [0.5, 2.0], np.zeros((1, 2, 2)), [0.3], classes=["pedestrian"])
    return {
        "labels": [list(seen.ids), list(seen.classes)],
        "lead_times": rounded(seen.lead_times),
        "last_positions": rounded(seen.positions[:, -1]),
        "last_reach": rounded(reach[:, -1]),
        "first_reach": rounded(reach[:, 0]),
        "reach_without_ids": rounded(zones.reach(nameless, directions)[0, :, 0]),
        "rows_when_empty": len(Predictor(CONFIG).predict(Observations(0.0, [])).radii),
    }


def drive():
    """The robot passes a mapped block and a parked trolley, and ends facing north."""
    controller, vehicle = Controller(CONFIG, MARGINS, seed=1), CONFIG.vehicle
    cells = np.zeros((120, 240), int)
    cells[63:80, 76:84] = 100
    controller.set_map(cells, resolution=0.05, origin=(-1, -3, 0))
    controller.set_route([[0, 0], [9, 0]], yaw=math.pi / 2)
    boxes = np.array([[2.8, 0.15, 3.2, 1.0], [5.6, -0.6, 6.4, -0.1]])
    edge = np.linspace(-0.5, 0.5, 11)
    body = (vehicle.length * edge[:, None] + 1j * vehicle.width * edge).ravel()
    labels = {"ids": ["trolley"], "classes": ["cart"], "sizes": [[0.8, 0.5]], "yaws": [[0, 0]]}
    place, yaw, speed, touches, within_limits = 0j, 0.0, 0.0, False, True
    for cycle in range(1200):
        now = cycle * CYCLE
        if cycle == 40:
            controller.configure(load_config(PARAMETERS, {"route.target_speed": 0.8}), MARGINS)
        trolley = Predictions(now, [0, 2], [[[6, -0.35]] * 2], [0.5], **labels)
        turning, push = controller.actuators_at(now)
        state = place.real, place.imag, yaw, speed, turning, push
        command = controller.step(now, state, trolley, state_stamp=now)
        turn = CYCLE * (turning + CYCLE / 2 * command.steering_rate)
        gain = CYCLE * (push + CYCLE / 2 * command.jerk)
        place += CYCLE * (speed + gain / 2) * np.exp(1j * (yaw + turn / 2))
        yaw, speed = yaw + turn, speed + gain
        points = place + body * np.exp(1j * yaw)
        points = np.c_[points.real, points.imag][:, None]
        touches |= ((boxes[:, :2] < points) & (points < boxes[:, 2:])).all(axis=2).any()
        within_limits &= (
            -1.02 * vehicle.max_reverse_speed <= speed <= 1.02 * vehicle.max_speed
            and abs(turning) <= vehicle.max_yaw_rate + 1e-6
            and abs(command.steering_rate) <= vehicle.max_yaw_acceleration + 1e-6
            and abs(command.jerk) <= vehicle.max_jerk + 1e-6
        )
        if command.status == "arrived":
            break
    outcome = {
        "status": str(command.status),
        "at_goal": bool(abs(place - 9) <= 0.21),
        "faces_north": abs(math.remainder(yaw - math.pi / 2, math.tau)) <= 0.21,
        "touches": bool(touches),
        "within_limits": bool(within_limits),
        "plan": [command.states.shape[1], command.duration],
        "is_clear": bool(command.clearance > 0 and command.overhang >= 0),
    }
    stop = controller.brake(now + CYCLE, "Done.")
    controller.set_map(None)
    controller.set_route(None)
    now += 2 * CYCLE
    idle = controller.step(now, state, Predictions(now, [0], [], []))
    return outcome | {"brake": [str(stop.status), stop.reason], "idle": str(idle.status)}


def drift():
    monitor, alarms = DriftMonitor(MARGINS, CONFIG), []
    for scale in (0.1, 1.5):
        for errors in spread(500, 193).reshape(100, 5, 1):
            monitor.add_track(scale * errors * MARGINS.lead_times, "pedestrian")
        alarms.append(bool(monitor.alarm))
    excess = monitor.excess
    return {
        "alarms": alarms,
        "tracks": monitor.tracks,
        "risk": rounded(monitor.risk("pedestrian")),
        "class": excess.class_name,
        "excess": rounded([excess.lead_time, excess.risk, excess.margin, excess.size]),
        "widened": bool(
            monitor.margins.by_class["pedestrian"][-1] > MARGINS.by_class["pedestrian"][-1]
        ),
    }


def run(*words):
    words = sys.executable, "-m", "csrc_mpc_ros.cli", *map(str, words), "--json"
    return subprocess.run(words, capture_output=True, text=True)


def printed(keys, *words):
    """What a command prints, which must have these keys and may have more."""
    done = run(*words)
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)
    return {key: figures[key] for key in keys.split()}


def commands(folder):
    rows = [
        f"{10 * track + frame},{track},{0.12 * frame},{size * (frame / 30) ** 2 + 5 * track}\n"
        for track, size in enumerate(0.2 * spread(150, 61))
        for frame in range(30)
    ]
    (folder / "tracks.csv").write_text("".join(rows))
    imported = printed(
        "messages tracks duration classes median_speed top_speed files warnings",
        *("import-tracks", folder / "tracks.csv", "-o", folder / "bag", "--class", "pedestrian"),
        *("--columns", "frame,id,x,y", "--frame-rate", 10),
    )
    calibrated = printed(
        "lead_times lambda_hat threshold by_class zones fits causes provenance counts warnings",
        *("calibrate", folder / "bag", "-o", folder / "new.yaml", "--no-report"),
        *("--config", PARAMETERS, "--shape", "disc", "-p", "calibration.alpha:=0.8"),
    )
    inspected = printed(
        "messages declared_messages duration topics calibration warnings", "inspect", HERE / "bag"
    )
    evaluated = printed("checks", "evaluate", HERE / "margins.yaml", HERE / "bag")
    simulated = printed(
        "scenario arrived time goal_distance least_clearance collided contact_while_moving "
        "step_ms statuses alarm_time",
        *("simulate", HERE / "scenario.yaml", "--margins", HERE / "margins.yaml", "--seed", 1),
    )
    return {
        "import-tracks": [imported["messages"], imported["tracks"], imported["classes"]],
        "calibrate": rounded(calibrated["lambda_hat"]),
        "inspect": [inspected["messages"], inspected["calibration"]["observed"]],
        "evaluate": rounded([check["risk"] for check in evaluated["checks"]]),
        "simulate": [simulated["arrived"], simulated["collided"]],
        "exit_code_of_bad_input": run("inspect", folder / "absent").returncode,
    }


with tempfile.TemporaryDirectory() as scratch:
    results = {
        "risks": risks(),
        "margins": margins_file(Path(scratch)),
        "predictions": predictions_and_zones(),
        "drive": drive(),
        "drift": drift(),
        "commands": commands(Path(scratch)),
    }
print(json.dumps(results, indent=2))
