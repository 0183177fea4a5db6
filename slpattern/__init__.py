"""Structured-light registration patterns, and a decoder that reads any piece of one from one image.

The names in `__all__` are the public API. Each is imported on first use, so that `slpattern.codes` and
`slpattern --help` do not pay for OpenCV and numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.0.0"

_HOMES = {
    "InputError": "errors",
    "Certificate": "pattern.certificate",
    "certify": "pattern.certificate",
    "CertificateCheck": "pattern.checks",
    "Charuco": "pattern.chessboards",
    "Chessboard": "pattern.chessboards",
    "design": "pattern.design",
    "CodeDistance": "pattern.distance",
    "PatchPair": "pattern.distance",
    "family_pattern": "pattern.families",
    "Pattern": "pattern.pattern",
    "Paper": "pattern.placement",
    "Projector": "pattern.placement",
    "Screen": "pattern.placement",
    "Shape": "pattern.shape",
    "Spec": "pattern.spec",
    "correspondences": "decode.corners",
    "Decoder": "decode.decoder",
    "Explanation": "decode.decoder",
    "Detection": "decode.detection",
    "Region": "decode.detection",
    "identify_board": "decode.identification.survey",
    "decode_pair": "decode.pairs.pairing",
    "Camera": "geometry.camera",
    "Finding": "geometry.findings",
    "CameraGroup": "geometry.group",
    "Mesh": "geometry.mesh",
    "Viewpoint": "geometry.mesh",
    "Triangulation": "geometry.multiview",
    "triangulate": "geometry.multiview",
    "Rectification": "geometry.rectification",
    "rectify": "geometry.rectification",
    "Rig": "geometry.rig",
    "Observations": "geometry.target",
    "Target": "geometry.target",
    "Undistorter": "geometry.undistortion",
    "calibrate_camera": "calibration.camera",
    "CalibrationCheck": "calibration.checking.check",
    "check_calibration": "calibration.checking.check",
    "Coverage": "calibration.diagnosis.coverage",
    "Verdict": "calibration.diagnosis.verdict",
    "calibrate_cameras": "calibration.group.cameras",
    "GroupCalibration": "calibration.group.result",
    "calibrate_projector": "calibration.projector.rig",
    "CameraCalibration": "calibration.results",
    "ProjectorCalibration": "calibration.results",
    "ViewFit": "calibration.results",
    "Cloud": "scanning.cloud",
    "RigRefit": "scanning.refit",
    "refit_rig": "scanning.refit",
    "Scanner": "scanning.scanner",
    "scan": "scanning.sparse",
    "Surface": "scanning.surface",
    "Girths": "measuring.girths",
    "Measurements": "measuring.measurements",
    "measure": "measuring.measurements",
    "Outline": "measuring.sections",
    "Section": "measuring.sections",
    "Homography": "registration.homography",
    "find_homography": "registration.homography",
    "Model": "registration.merging.model",
    "merge": "registration.merging.pipeline",
    "Placement": "registration.placing",
    "place_rig": "registration.placing",
    "Pose": "registration.pose",
    "find_pose": "registration.pose",
    "Alignment": "registration.surfaces.alignment",
    "align": "registration.surfaces.pipeline",
    "TrackedFrame": "registration.tracking",
    "Tracker": "registration.tracking",
    "save_array": "files.arrays.matrices",
    "load_calibration": "files.calibrations.loading",
    "save_calibration": "files.calibrations.saving",
    "export": "files.export",
    "export_frames": "files.frames",
    "read_image": "files.images.stills",
    "write_image": "files.images.stills",
    "load_mesh": "files.meshes.dispatch",
    "save_mesh": "files.meshes.dispatch",
    "save_cloud": "files.results.clouds",
    "save_depth": "files.results.depth_maps",
    "save_alignment": "files.results.motions",
    "save_distances": "files.results.motions",
    "save_motion": "files.results.motions",
    "save_report": "files.results.reports",
    "save_girths": "files.results.sections",
    "save_section": "files.results.sections",
    "undistort_file": "files.results.undistorted",
    "load_spec": "files.specs",
}
_MODULES = ("codes", "simulate", "watermark")

if TYPE_CHECKING:  # type checkers cannot follow `__getattr__`, and with it would accept any name
    from slpattern import codes as codes
    from slpattern import simulate as simulate
    from slpattern import watermark as watermark
    from slpattern.calibration.camera import calibrate_camera as calibrate_camera
    from slpattern.calibration.checking.check import CalibrationCheck as CalibrationCheck
    from slpattern.calibration.checking.check import check_calibration as check_calibration
    from slpattern.calibration.diagnosis.coverage import Coverage as Coverage
    from slpattern.calibration.diagnosis.verdict import Verdict as Verdict
    from slpattern.calibration.group.cameras import calibrate_cameras as calibrate_cameras
    from slpattern.calibration.group.result import GroupCalibration as GroupCalibration
    from slpattern.calibration.projector.rig import calibrate_projector as calibrate_projector
    from slpattern.calibration.results import CameraCalibration as CameraCalibration
    from slpattern.calibration.results import ProjectorCalibration as ProjectorCalibration
    from slpattern.calibration.results import ViewFit as ViewFit
    from slpattern.decode.corners import correspondences as correspondences
    from slpattern.decode.decoder import Decoder as Decoder
    from slpattern.decode.decoder import Explanation as Explanation
    from slpattern.decode.detection import Detection as Detection
    from slpattern.decode.detection import Region as Region
    from slpattern.decode.identification.survey import identify_board as identify_board
    from slpattern.decode.pairs.pairing import decode_pair as decode_pair
    from slpattern.errors import InputError as InputError
    from slpattern.files.arrays.matrices import save_array as save_array
    from slpattern.files.calibrations.loading import load_calibration as load_calibration
    from slpattern.files.calibrations.saving import save_calibration as save_calibration
    from slpattern.files.export import export as export
    from slpattern.files.frames import export_frames as export_frames
    from slpattern.files.images.stills import read_image as read_image
    from slpattern.files.images.stills import write_image as write_image
    from slpattern.files.meshes.dispatch import load_mesh as load_mesh
    from slpattern.files.meshes.dispatch import save_mesh as save_mesh
    from slpattern.files.results.clouds import save_cloud as save_cloud
    from slpattern.files.results.depth_maps import save_depth as save_depth
    from slpattern.files.results.motions import save_alignment as save_alignment
    from slpattern.files.results.motions import save_distances as save_distances
    from slpattern.files.results.motions import save_motion as save_motion
    from slpattern.files.results.reports import save_report as save_report
    from slpattern.files.results.sections import save_girths as save_girths
    from slpattern.files.results.sections import save_section as save_section
    from slpattern.files.results.undistorted import undistort_file as undistort_file
    from slpattern.files.specs import load_spec as load_spec
    from slpattern.geometry.camera import Camera as Camera
    from slpattern.geometry.findings import Finding as Finding
    from slpattern.geometry.group import CameraGroup as CameraGroup
    from slpattern.geometry.mesh import Mesh as Mesh
    from slpattern.geometry.mesh import Viewpoint as Viewpoint
    from slpattern.geometry.multiview import Triangulation as Triangulation
    from slpattern.geometry.multiview import triangulate as triangulate
    from slpattern.geometry.rectification import Rectification as Rectification
    from slpattern.geometry.rectification import rectify as rectify
    from slpattern.geometry.rig import Rig as Rig
    from slpattern.geometry.target import Observations as Observations
    from slpattern.geometry.target import Target as Target
    from slpattern.geometry.undistortion import Undistorter as Undistorter
    from slpattern.measuring.girths import Girths as Girths
    from slpattern.measuring.measurements import Measurements as Measurements
    from slpattern.measuring.measurements import measure as measure
    from slpattern.measuring.sections import Outline as Outline
    from slpattern.measuring.sections import Section as Section
    from slpattern.pattern.certificate import Certificate as Certificate
    from slpattern.pattern.certificate import certify as certify
    from slpattern.pattern.checks import CertificateCheck as CertificateCheck
    from slpattern.pattern.chessboards import Charuco as Charuco
    from slpattern.pattern.chessboards import Chessboard as Chessboard
    from slpattern.pattern.design import design as design
    from slpattern.pattern.distance import CodeDistance as CodeDistance
    from slpattern.pattern.distance import PatchPair as PatchPair
    from slpattern.pattern.families import family_pattern as family_pattern
    from slpattern.pattern.pattern import Pattern as Pattern
    from slpattern.pattern.placement import Paper as Paper
    from slpattern.pattern.placement import Projector as Projector
    from slpattern.pattern.placement import Screen as Screen
    from slpattern.pattern.shape import Shape as Shape
    from slpattern.pattern.spec import Spec as Spec
    from slpattern.registration.homography import Homography as Homography
    from slpattern.registration.homography import find_homography as find_homography
    from slpattern.registration.merging.model import Model as Model
    from slpattern.registration.merging.pipeline import merge as merge
    from slpattern.registration.placing import Placement as Placement
    from slpattern.registration.placing import place_rig as place_rig
    from slpattern.registration.pose import Pose as Pose
    from slpattern.registration.pose import find_pose as find_pose
    from slpattern.registration.surfaces.alignment import Alignment as Alignment
    from slpattern.registration.surfaces.pipeline import align as align
    from slpattern.registration.tracking import TrackedFrame as TrackedFrame
    from slpattern.registration.tracking import Tracker as Tracker
    from slpattern.scanning.cloud import Cloud as Cloud
    from slpattern.scanning.refit import RigRefit as RigRefit
    from slpattern.scanning.refit import refit_rig as refit_rig
    from slpattern.scanning.scanner import Scanner as Scanner
    from slpattern.scanning.sparse import scan as scan
    from slpattern.scanning.surface import Surface as Surface
else:
    __all__ = [*_HOMES, *_MODULES]

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return import_module(f"{__name__}.{name}")
        if name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
