%YAML:1.0
---
image_width: 1280
image_height: 960
camera_matrix: !!opencv-matrix
  rows: 3
  cols: 3
  dt: d
  data: [ 1599.9920907111148, 0.0, 647.6707717613135,
          0.0, 1603.1938019001527, 474.21702809393594,
          0.0, 0.0, 1.0 ]
distortion_coefficients: !!opencv-matrix
  rows: 1
  cols: 5
  dt: d
  data: [ -0.12005635612439636, 0.06069613978882821, 0.000595473955305338, -0.0004016316389702188, -0.0020173406839491806 ]
distortion_model: pinhole
projector_width: 1280
projector_height: 720
projector_matrix: !!opencv-matrix
  rows: 3
  cols: 3
  dt: d
  data: [ 1792.0203053912064, 0.0, 636.1209058821644,
          0.0, 1795.6008093331411, 647.9960730860258,
          0.0, 0.0, 1.0 ]
projector_distortion: !!opencv-matrix
  rows: 1
  cols: 5
  dt: d
  data: [ 0.030008065965035365, -0.020700956153895576, 0.0002948047410206749, 0.00019157981275135023, 0.0028245131248679175 ]
projector_model: pinhole
R: !!opencv-matrix
  rows: 3
  cols: 3
  dt: d
  data: [ 0.9800421385263067, -0.015599570400924575, 0.19817684051394638,
          0.04647567512520892, 0.9872683291959192, -0.15212250914428652,
          -0.19328067242856847, 0.15829687163682096, 0.9682895652105088 ]
T: !!opencv-matrix
  rows: 3
  cols: 1
  dt: d
  data: [ -196.00832681857327,
          -9.297720940692043,
          38.664982070213675 ]
avg_reprojection_error: 0.1278594403221876
held_out_px: 0.12787992296785222
verdict: good
sigma_fx: 0.0
sigma_fy: 0.0
sigma_cx: 0.0
sigma_cy: 0.0
sigma_k1: 0.0
sigma_k2: 0.0
sigma_p1: 0.0
sigma_p2: 0.0
sigma_k3: 0.0
sigma_projector_fx: 0.026584587627493675
sigma_projector_fy: 0.02464262556366328
sigma_projector_cx: 0.030612970829323384
sigma_projector_cy: 0.020228279987382657
sigma_projector_k1: 0.00012227675224379812
sigma_projector_k2: 0.0011440029285896484
sigma_projector_p1: 6.610028677503298e-06
sigma_projector_p2: 5.971784235678887e-06
sigma_projector_k3: 0.0033297249601960807
sigma_projector_rx_rad: 1.099018743206772e-05
sigma_projector_ry_rad: 1.699722759383862e-05
sigma_projector_rz_rad: 1.5965246172229714e-06
sigma_projector_x_mm: 0.004325931976006587
sigma_projector_y_mm: 0.0024491551590279698
sigma_projector_z_mm: 0.008763851689704408
sigma_baseline_mm: 0.004326213388196117
