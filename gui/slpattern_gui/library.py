"""All that the desktop program takes from the library beyond its public API.

No other module here imports from inside `slpattern`, so this is the whole list of what a change there can
break. A name belongs here only if no public name or method of a result does its job.
"""

from slpattern.calibration.group.result import camera_outlines_mm
from slpattern.calibration.guidance.collecting import Stillness, coverage_so_far, is_new, objections
from slpattern.calibration.guidance.next_pose import NextPose, next_pose
from slpattern.codes import catalogue
from slpattern.compute.kernels import start_compiling
from slpattern.compute.raster import Raster, rasterise
from slpattern.compute.warmup import progress as compiling_progress
from slpattern.decode.detect.image import as_rgb
from slpattern.decode.identification.survey import identify
from slpattern.decode.pairs.pairing import STEPS as PROJECTOR_STEPS
from slpattern.draw.pixels import draw_preview
from slpattern.files.atomic import replacing
from slpattern.files.calibrations.saving import FOLDERS_FOR_GROUPS
from slpattern.files.calibrations.saving import FORMATS as CALIBRATION_FORMATS
from slpattern.files.destinations import Destination
from slpattern.files.formats import IMAGE_SUFFIXES, VIDEO_SUFFIXES
from slpattern.files.images import moments
from slpattern.files.images.batch import Batch
from slpattern.files.images.photographs import read_photograph, write_photograph
from slpattern.files.images.poses import find_poses
from slpattern.files.images.video import video_frames
from slpattern.files.meshes.dispatch import LOADED_SUFFIXES, MESH_SUFFIXES
from slpattern.files.outputs import check_outputs
from slpattern.files.results.points import save_points
from slpattern.files.results.surfaces import SURFACE_FORMATS
from slpattern.files.specs import format_spec, parse_spec
from slpattern.files.units import UNITS_MM
from slpattern.geometry.lenses import LENS_MODELS
from slpattern.geometry.motion import motion_about
from slpattern.pattern import notation, options
from slpattern.pattern.dictionaries import NAMES as DICTIONARIES
from slpattern.plots.depth import depth_colours, depth_range
from slpattern.plots.distances import distance_colours
from slpattern.plots.histogram import draw_histogram
from slpattern.plots.matrices import correlation_picture, matrix_picture
from slpattern.plots.motion import draw_motion
from slpattern.plots.peaks import draw_peaks
from slpattern.simulate.freestanding import Freestanding
from slpattern.simulate.relief import Relief

__all__ = [
    "CALIBRATION_FORMATS",
    "DICTIONARIES",
    "FOLDERS_FOR_GROUPS",
    "IMAGE_SUFFIXES",
    "LENS_MODELS",
    "LOADED_SUFFIXES",
    "MESH_SUFFIXES",
    "PROJECTOR_STEPS",
    "SURFACE_FORMATS",
    "UNITS_MM",
    "VIDEO_SUFFIXES",
    "Batch",
    "Destination",
    "Freestanding",
    "NextPose",
    "Raster",
    "Relief",
    "Stillness",
    "as_rgb",
    "camera_outlines_mm",
    "catalogue",
    "check_outputs",
    "compiling_progress",
    "correlation_picture",
    "coverage_so_far",
    "depth_colours",
    "depth_range",
    "distance_colours",
    "draw_histogram",
    "draw_motion",
    "draw_peaks",
    "draw_preview",
    "find_poses",
    "format_spec",
    "identify",
    "is_new",
    "matrix_picture",
    "moments",
    "motion_about",
    "next_pose",
    "notation",
    "objections",
    "options",
    "parse_spec",
    "rasterise",
    "read_photograph",
    "replacing",
    "save_points",
    "start_compiling",
    "video_frames",
    "write_photograph",
]
