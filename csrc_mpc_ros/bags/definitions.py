"""The wire layout of the supported types, for bags that embed no definitions."""

from csrc_mpc_ros.messages.adapters import AUTOWARE_PACKAGES

_HEADER = "std_msgs/Header header"
_POSE = "geometry_msgs/PoseWithCovariance"
_TWIST = "geometry_msgs/TwistWithCovariance"
_ACCEL = "geometry_msgs/AccelWithCovariance"


def _autoware(package: str) -> dict[str, list[str]]:
    orientation = ["uint8 orientation_availability"]
    motion = [f"{_TWIST} twist_with_covariance", f"{_ACCEL} acceleration_with_covariance"]
    layouts = {
        "ObjectClassification": ["uint8 label", "float32 probability"],
        "Shape": [
            "uint8 type",
            "geometry_msgs/Polygon footprint",
            "geometry_msgs/Vector3 dimensions",
        ],
        "PredictedPath": [
            "geometry_msgs/Pose[] path",
            "builtin_interfaces/Duration time_step",
            "float32 confidence",
        ],
        "PredictedObjectKinematics": [
            f"{_POSE} initial_pose_with_covariance",
            *(field.replace(" ", " initial_") for field in motion),
            "PredictedPath[] predicted_paths",
        ],
        "TrackedObjectKinematics": [
            f"{_POSE} pose_with_covariance",
            *(orientation + motion if "_auto_" in package else motion + orientation),
            "bool is_stationary",
        ],
        "DetectedObjectKinematics": [
            f"{_POSE} pose_with_covariance",
            "bool has_position_covariance",
            *orientation,
            motion[0],
            "bool has_twist",
            "bool has_twist_covariance",
        ],
    }
    for kind in ("Predicted", "Tracked", "Detected"):
        layouts[f"{kind}Objects"] = [_HEADER, f"{kind}Object[] objects"]
        layouts[f"{kind}Object"] = [
            *([] if kind == "Detected" else ["unique_identifier_msgs/UUID object_id"]),
            "float32 existence_probability",
            "ObjectClassification[] classification",
            f"{kind}ObjectKinematics kinematics",
            "Shape shape",
        ]
    return {f"{package}/msg/{name}": fields for name, fields in layouts.items()}


LAYOUTS: dict[str, list[str]] = {
    **_autoware(AUTOWARE_PACKAGES[0]),
    **_autoware(AUTOWARE_PACKAGES[1]),
    "derived_object_msgs/msg/ObjectArray": [_HEADER, "Object[] objects"],
    "derived_object_msgs/msg/Object": [
        _HEADER,
        "uint32 id",
        "uint8 detection_level",
        "bool object_classified",
        "geometry_msgs/Pose pose",
        "geometry_msgs/Twist twist",
        "geometry_msgs/Accel accel",
        "geometry_msgs/Polygon polygon",
        "shape_msgs/SolidPrimitive shape",
        "uint8 classification",
        "uint8 classification_certainty",
        "uint32 classification_age",
    ],
    "vision_msgs/msg/Detection3DArray": [_HEADER, "Detection3D[] detections"],
    "vision_msgs/msg/Detection3D": [
        _HEADER,
        "ObjectHypothesisWithPose[] results",
        "BoundingBox3D bbox",
        "string id",
    ],
    "vision_msgs/msg/ObjectHypothesisWithPose": ["ObjectHypothesis hypothesis", f"{_POSE} pose"],
    "vision_msgs/msg/ObjectHypothesis": ["string class_id", "float64 score"],
    "vision_msgs/msg/BoundingBox3D": ["geometry_msgs/Pose center", "geometry_msgs/Vector3 size"],
}

# Where Foxy's differ.
FOXY_LAYOUTS: dict[str, list[str]] = {
    "vision_msgs/msg/Detection3D": [
        *LAYOUTS["vision_msgs/msg/Detection3D"][:-1],
        "sensor_msgs/PointCloud2 source_cloud",
        "bool is_tracking",
        "string tracking_id",
    ],
    "vision_msgs/msg/ObjectHypothesisWithPose": ["string id", "float64 score", f"{_POSE} pose"],
}
