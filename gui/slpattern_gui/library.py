"""All that the desktop program takes from the library beyond its public API.

No other module here imports from inside `slpattern`, so this is the whole list of what a change there can
break. A name belongs here only if no public name or method of a result does its job.
"""

from slpattern.calibration.group.layout import camera_lines_mm
from slpattern.calibration.guidance.collecting import Stillness, coverage_so_far, is_new, objections
from slpattern.calibration.guidance.next_pose import NextPose, next_pose
from slpattern.calibration.projector.pairing import STEPS as PROJECTOR_STEPS
from slpattern.codes import catalogue
from slpattern.compute.kernels import start_compiling
from slpattern.compute.raster import Raster, rasterise
from slpattern.compute.warmup import progress as compiling_progress
from slpattern.decode.detect.image import as_rgb
from slpattern.draw.pixels import draw_preview
from slpattern.files.arrays.matrices import save_array
from slpattern.files.arrays.pictures import correlation_picture, matrix_picture
from slpattern.files.atomic import replacing
from slpattern.files.calibrations.dispatch import FOLDERS_FOR_GROUPS, load_rig
from slpattern.files.calibrations.dispatch import FORMATS as CALIBRATION_FORMATS
from slpattern.files.export import SpecExistsError
from slpattern.files.formats import IMAGE_SUFFIXES, VIDEO_SUFFIXES
from slpattern.files.images import moments
from slpattern.files.images.batch import Batch, copies_or_reason, read_named
from slpattern.files.images.poses import find_poses
from slpattern.files.images.sources import natural_key
from slpattern.files.images.stills import write_image
from slpattern.files.images.video import video_frames
from slpattern.files.meshes.dispatch import MESH_SUFFIXES, UNITS_MM
from slpattern.files.outputs import check_outputs, make_folder
from slpattern.files.results.motions import save_alignment, save_distances, save_motion
from slpattern.files.results.points import save_points
from slpattern.files.results.surfaces import SURFACE_FORMATS
from slpattern.files.specs import format_spec, parse_spec
from slpattern.geometry.lenses import LENS_MODELS
from slpattern.geometry.motion import motion_about
from slpattern.geometry.undistortion import Undistorter
from slpattern.pattern import notation, options
from slpattern.plots.depth import depth_colours, depth_range
from slpattern.plots.distances import distance_colours
from slpattern.plots.histogram import draw_histogram
from slpattern.plots.motion import LEFT_PX as MOTION_LEFT_PX
from slpattern.plots.motion import RIGHT_PX as MOTION_RIGHT_PX
from slpattern.plots.motion import draw_motion
from slpattern.scanning.sparse import check_rig
from slpattern.simulate.freestanding import Freestanding
from slpattern.simulate.relief import Relief

__all__ = [
    "CALIBRATION_FORMATS",
    "FOLDERS_FOR_GROUPS",
    "IMAGE_SUFFIXES",
    "LENS_MODELS",
    "MESH_SUFFIXES",
    "MOTION_LEFT_PX",
    "MOTION_RIGHT_PX",
    "PROJECTOR_STEPS",
    "SURFACE_FORMATS",
    "UNITS_MM",
    "VIDEO_SUFFIXES",
    "Batch",
    "Freestanding",
    "NextPose",
    "Raster",
    "Relief",
    "SpecExistsError",
    "Stillness",
    "Undistorter",
    "as_rgb",
    "camera_lines_mm",
    "catalogue",
    "check_outputs",
    "check_rig",
    "compiling_progress",
    "copies_or_reason",
    "correlation_picture",
    "coverage_so_far",
    "depth_colours",
    "depth_range",
    "distance_colours",
    "draw_histogram",
    "draw_motion",
    "draw_preview",
    "find_poses",
    "format_spec",
    "is_new",
    "load_rig",
    "make_folder",
    "matrix_picture",
    "moments",
    "motion_about",
    "natural_key",
    "next_pose",
    "notation",
    "objections",
    "options",
    "parse_spec",
    "rasterise",
    "read_named",
    "replacing",
    "save_alignment",
    "save_array",
    "save_distances",
    "save_motion",
    "save_points",
    "start_compiling",
    "video_frames",
    "write_image",
]
