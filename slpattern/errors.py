"""The one error that bad input raises."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it, the cause and any remedy."""


# By the names of the class that is needed and of the one that is easily given in its place.
_REMEDIES = {
    ("Camera", "Rig"): "give rig.camera",
    ("Camera", "CameraCalibration"): "give its .camera",
    ("Rig", "Camera"): "calibrate_projector makes one",
    ("Rig", "ProjectorCalibration"): "give its .rig",
    ("Spec", "Pattern"): "make one with Spec.for_paper or Spec.for_projector",
    ("Detection", "ndarray"): "decode the image first",
    ("Cloud", "Detection"): "scan makes one",
    ("Cloud", "Surface"): "save_mesh and save_depth take a surface",
    ("Mesh", "Cloud"): "save_cloud takes a cloud",
    ("Mesh", "ndarray"): "Mesh(points_mm) makes one",
    ("Surface", "Cloud"): "Scanner makes one",
    ("ndarray", "str"): "read_image opens a file",
}


def require_type(kind: type, **arguments: object) -> None:
    """Refuse each of the named arguments that is not of this class."""
    for name, value in arguments.items():
        if not isinstance(value, kind):
            given = type(value).__name__
            remedy = _REMEDIES.get((kind.__name__, given))
            raise InputError(
                f"{name} must be of type {kind.__name__}, not {given}" + f"; {remedy}" * bool(remedy)
            )
