"""Whole models beside Open3D, from simulated photographs of 1280×960. It needs `pip install open3d`.

python benchmarks/merging.py [--quick]

Each run has a process of its own, whose peak memory (as Linux counts it) includes the scans that it is given.
Open3D gets multiway registration, with FPFH and RANSAC in place of a guess, and then screened Poisson. It
matches all pairs, so it is not run on 160 scans.
"""

from __future__ import annotations

import argparse
import itertools
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from tables import number, print_table

import slpattern as sl
from slpattern import simulate
from slpattern.geometry.motion import transform

DISTANCE_MM, HEIGHT_MM = 700.0, 230.0
RIG = simulate.example_rig(baseline_mm=150, distance_mm=DISTANCE_MM)
BEAM = sl.Spec.for_projector(RIG.projector.size, cell_px=10)
NEAR_MM = 0.3
# For Open3D.
FEATURE_VOXEL_MM, ICP_VOXEL_MM, ICP_REACH_MM = 5.0, 1.0, 1.0
LEAST_FITNESS = 0.25
POISSON_DEPTH = 8


class Run(NamedTuple):
    poses: list[np.ndarray | None]
    points: np.ndarray
    triangles: np.ndarray
    seconds: float = np.nan
    peak_gb: float = np.nan


def by_slpattern(scans: list[sl.Surface]) -> Run:
    model = sl.merge(scans)
    return Run(list(model.first_from_scan), model.mesh.points_mm, model.mesh.triangles)


def by_open3d(scans: list[sl.Surface]) -> Run:
    import open3d as o3d

    tools = o3d.pipelines.registration
    o3d.utility.random.seed(0)
    o3d.utility.set_verbosity_level(o3d.utility.VerbosityLevel.Error)

    def thinned(cloud: Any, voxel_mm: float) -> Any:
        cloud = cloud.voxel_down_sample(voxel_mm)
        cloud.estimate_normals(o3d.geometry.KDTreeSearchParamHybrid(3 * voxel_mm, 30))
        cloud.orient_normals_towards_camera_location()
        return cloud

    clouds = [
        o3d.geometry.PointCloud(o3d.utility.Vector3dVector(each.points_mm.astype(float))) for each in scans
    ]
    fine = [thinned(each, ICP_VOXEL_MM) for each in clouds]
    coarse = [thinned(each, FEATURE_VOXEL_MM) for each in fine]
    around = o3d.geometry.KDTreeSearchParamHybrid(5 * FEATURE_VOXEL_MM, 100)
    features = [tools.compute_fpfh_feature(each, around) for each in coarse]
    to_plane = tools.TransformationEstimationPointToPlane()
    reach = 1.5 * FEATURE_VOXEL_MM
    checks = [
        tools.CorrespondenceCheckerBasedOnEdgeLength(0.9),
        tools.CorrespondenceCheckerBasedOnDistance(reach),
    ]

    edges = []
    for a, b in itertools.combinations(range(len(scans)), 2):
        found = tools.registration_ransac_based_on_feature_matching(
            coarse[a], coarse[b], features[a], features[b], True, reach, checkers=checks
        )
        found = tools.registration_icp(coarse[a], coarse[b], FEATURE_VOXEL_MM, found.transformation, to_plane)
        if found.fitness > LEAST_FITNESS:
            found = tools.registration_icp(fine[a], fine[b], ICP_REACH_MM, found.transformation, to_plane)
        if found.fitness > LEAST_FITNESS:
            edges.append((found.fitness, a, b, found.transformation))

    # The best edges that reach each scan give the start, and are the certain ones.
    poses = {0: np.eye(4)}
    certain = set()
    while reaching := [edge for edge in edges if (edge[1] in poses) != (edge[2] in poses)]:
        _, a, b, b_from_a = max(reaching, key=lambda edge: edge[0])
        poses |= {b: poses[a] @ np.linalg.inv(b_from_a)} if a in poses else {a: poses[b] @ b_from_a}
        certain.add((a, b))
    nodes = {index: node for node, index in enumerate(poses)}
    graph = tools.PoseGraph()
    graph.nodes.extend([tools.PoseGraphNode(pose) for pose in poses.values()])
    for _, a, b, b_from_a in (edge for edge in edges if edge[1] in poses):
        weight = tools.get_information_matrix_from_point_clouds(fine[a], fine[b], ICP_REACH_MM, b_from_a)
        graph.edges.append(tools.PoseGraphEdge(nodes[a], nodes[b], b_from_a, weight, (a, b) not in certain))
    tools.global_optimization(
        graph,
        tools.GlobalOptimizationLevenbergMarquardt(),
        tools.GlobalOptimizationConvergenceCriteria(),
        tools.GlobalOptimizationOption(ICP_REACH_MM, reference_node=0),
    )
    whole = o3d.geometry.PointCloud()
    for index, node in nodes.items():
        whole += fine[index].transform(graph.nodes[node].pose)
    mesh, _ = o3d.geometry.TriangleMesh.create_from_point_cloud_poisson(whole, depth=POISSON_DEPTH)
    fitted = [
        np.array(graph.nodes[nodes[index]].pose) if index in nodes else None for index in range(len(scans))
    ]
    return Run(fitted, np.array(mesh.vertices), np.array(mesh.triangles))


METHODS = {"slpattern": by_slpattern, "Open3D": by_open3d}


def timed(method: str, photographs: Path) -> Run:
    scanner = sl.Scanner(RIG, BEAM)
    scans = [scanner.scan(image) for image in np.load(photographs)]
    METHODS[method](scans[:1])  # loads the compiled code
    start = time.perf_counter()
    run = METHODS[method](scans)
    seconds = time.perf_counter() - start
    return run._replace(
        seconds=seconds, peak_gb=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    )


def scores(run: Run, solids: list[simulate.Solid]) -> list[str]:
    truth = solids[0].mesh.moved(solids[0].camera_from_surface)
    own = solids[0].mesh.points_mm
    errors = [
        np.sqrt(
            np.square(transform(pose @ solid.camera_from_surface, own) - truth.points_mm).sum(axis=1).mean()
        )
        for pose, solid in zip(run.poses, solids, strict=True)
        if pose is not None
    ]
    if not errors:
        return ["0", "-", "-", "-"]
    built = sl.Mesh(run.points, run.triangles).with_normals()
    gaps, nearest = KDTree(built.points_mm).query(truth.points_mm)
    heights = np.einsum("ni,ni->n", truth.points_mm - built.points_mm[nearest], built.normals[nearest])
    near = np.mean((abs(heights) < NEAR_MM) & (gaps < 2))
    volume = sl.measure(built).volume_mm3
    excess = "open" if volume is None else f"{volume / sl.measure(truth).volume_mm3 - 1:+.2%}"
    return [str(len(errors)), number(max(errors), ".3f"), f"{near:.1%}", excess]


def rows(counts: tuple[int, ...], seed: int) -> Iterator[list[object]]:
    figure = simulate.figure(height_mm=HEIGHT_MM, seed=seed)
    for count in counts:
        solids = simulate.from_all_sides(figure, count, distance_mm=DISTANCE_MM, seed=seed)
        solids = [solids[index] for index in np.random.default_rng(seed).permutation(count)]
        images = [
            simulate.photograph(RIG, each, projected=BEAM, seed=n).image for n, each in enumerate(solids)
        ]
        with tempfile.TemporaryDirectory() as folder:
            photographs = Path(folder, "photographs.npy")
            np.save(photographs, images)
            for method in METHODS if count == counts[0] else ["slpattern"]:
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    run = pool.submit(timed, method, photographs).result()
                yield [method, count, f"{run.seconds:.1f}", f"{run.peak_gb:.2f}", *scores(run, solids)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="8 scans only")
    parser.add_argument("--scans", type=int, nargs="+", default=(16, 160), help="Open3D gets the first")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    header = ("", "Scans", "Seconds", "Peak GB", "Placed", "Worst pose, mm", f"Within {NEAR_MM} mm", "Volume")
    print_table(
        "A figure from all sides", header, rows((8,) if options.quick else options.scans, options.seed)
    )


if __name__ == "__main__":
    main()
